//! The `geomip` program. Each command is a module, written on the library's public API alone.

mod cameras;
mod check;
mod device;
mod files;
mod generate;
mod info;
mod lost;
mod mesh;
mod options;
mod pack;
mod profile;
mod render;
mod tour;
mod video;
mod view;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

/// What a command ends with. A [`clap::Error`] in it is bad usage; anything else is a failure.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

const EXAMPLES: &str = "\
Examples:
  geomip                                      Fly over the built-in mountains
  geomip N45E006.hgt --exaggeration 1.5       Fly over an SRTM tile
  geomip map.png --spacing 30 --height-range 0,2400
  geomip render dem.tif -o view.png --pose 0,3000,0,5000,1000,5000
  geomip render N45E006.hgt -o view.png --camera 6.86,45.6,6000,0,-10
  geomip render N45E006.hgt --overlay ride.gpx --tour ride.gpx --seconds 20 -o ride.mp4
  geomip pack tiles/ -o alps.gmip             Make a terrain of any size stream
  geomip bench dem.tif --error 1 --json       Time a flight
  geomip check                                Test the promises on this GPU
  geomip mesh dem.tif -o dem.glb --max-error 2
  geomip completions bash > ~/.local/share/bash-completion/completions/geomip";

/// Flies over elevation models with a guaranteed pixel error.
#[derive(Parser)]
#[command(name = "geomip", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    view: view::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Opens the window; this is the default
    View(view::Args),
    /// Describes a terrain as read, before voids are filled
    Info(info::Args),
    /// Renders pictures or a video without a display
    Render(render::Args),
    /// Writes a terrain as one .gmip file, which streams from a disk or a web server
    Pack(pack::Args),
    /// Times a repeatable flight, pass by pass
    Bench(profile::bench::Args),
    /// Checks that the CPU and the GPU select the same tiles, and sets their costs side by side
    Compare(profile::compare::Args),
    /// Tests the promises on this adapter, for a bug report or before you rely on them
    Check(check::Args),
    /// Exports a mesh as PLY, OBJ, STL or GLB
    Mesh(mesh::Args),
    /// Writes a procedural terrain of eroded mountains
    Generate(generate::Args),
    /// Lists or clears the packs, tiles and overviews that are kept on disk
    Cache(pack::cache::Args),
    /// Prints a script that completes commands and options in a shell
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

fn run(command: Command, matches: &clap::ArgMatches) -> Outcome {
    match command {
        Command::View(args) => {
            view::run(&args, matches.subcommand_matches("view").unwrap_or(matches))
        }
        Command::Completions { shell } => print_completions(shell),
        Command::Info(args) => args.run(),
        Command::Render(args) => render::run(&args),
        Command::Pack(args) => pack::run(&args),
        Command::Bench(args) => profile::bench::run(&args),
        Command::Compare(args) => profile::compare::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Mesh(args) => mesh::run(&args),
        Command::Cache(args) => pack::cache::run(&args),
        Command::Generate(args) => generate::run(&args),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "geomip", &mut script);
    files::print(String::from_utf8(script)?)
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

/// `--antialias` may stand alone, so the word after it is its value only if that is `on` or `off`.
fn with_switches(mut words: Vec<OsString>) -> Vec<OsString> {
    for at in 0..words.iter().position(|word| word == "--").unwrap_or(words.len()) {
        let has_value = words.get(at + 1).is_some_and(|next| next == "on" || next == "off");
        if words[at] == "--antialias" && !has_value {
            words[at].push("=on");
        }
    }
    words
}

fn main() -> ExitCode {
    quieten_mesa();
    // Windows leaves wildcards to the program. There, `?` in a URL matches no file and is kept.
    let matches = Cli::command().get_matches_from(with_switches(wild::args_os().collect()));
    let Cli { command, view } =
        Cli::from_arg_matches(&matches).unwrap_or_else(|usage| usage.exit());
    match run(command.unwrap_or(Command::View(view)), &matches)
        .map_err(|error| error.downcast::<clap::Error>())
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(Ok(usage)) => usage.exit(),
        Err(Err(failure)) => {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        }
    }
}
