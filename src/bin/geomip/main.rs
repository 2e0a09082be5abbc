//! The `geomip` program. Each command is a module, written on the library's public API alone.

mod cameras;
mod files;
mod generate;
mod info;
mod mesh;
mod options;
mod pack;
mod profile;
mod reading;
mod render;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// What a command ends with. A [`clap::Error`] in it is bad usage; anything else is a failure.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Flies over elevation models with a guaranteed pixel error.
#[derive(Parser)]
#[command(name = "geomip", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Describes a terrain as read, before voids are filled
    Info(info::Args),
    /// Renders pictures without a display
    Render(render::Args),
    /// Writes a terrain as one .gmip file, which streams from a disk or a web server
    Pack(pack::Args),
    /// Times a repeatable flight, pass by pass
    Bench(profile::bench::Args),
    /// Checks that the CPU and the GPU select the same tiles, and sets their costs side by side
    Compare(profile::compare::Args),
    /// Exports a mesh as PLY, OBJ, STL or GLB
    Mesh(mesh::Args),
    /// Writes a procedural terrain of eroded mountains
    Generate(generate::Args),
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Info(args) => args.run(),
        Command::Render(args) => render::run(&args),
        Command::Pack(args) => pack::run(&args),
        Command::Bench(args) => profile::bench::run(&args),
        Command::Compare(args) => profile::compare::run(&args),
        Command::Mesh(args) => mesh::run(&args),
        Command::Generate(args) => generate::run(&args),
    }
}

/// An error that ends the program with status 2.
fn bad_usage(message: impl std::fmt::Display) -> Box<dyn std::error::Error + Send + Sync> {
    clap::Error::raw(clap::error::ErrorKind::ValueValidation, format!("{message}\n")).into()
}

/// Without a desktop session, Mesa's device-selection layer prints errors about Wayland that mean nothing.
#[expect(unsafe_code)]
fn quieten_mesa() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: this runs first in `main`, before there is another thread.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

fn main() -> ExitCode {
    quieten_mesa();
    match run(Cli::parse().command).map_err(|error| error.downcast::<clap::Error>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(Ok(usage)) => usage.exit(),
        Err(Err(failure)) => {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        }
    }
}
