//! `geomip view`: the window.
//!
//! A frame is drawn only when something asks for one. `input` turns events into moves of the
//! `pilot` and into actions, `viewer` applies them, `scene` draws the terrain if it has
//! changed, and `screen` shows that under the `panel` and the `hud`. The panel edits the
//! command line's own options, so the two cannot drift apart, and `command` writes them out again.
//! What may take long is done on other threads, by `loading` and `ground`.

mod capture;
mod command;
mod flight;
mod ground;
mod hud;
mod input;
mod loading;
mod panel;
mod pilot;
mod scene;
mod screen;
mod style;
mod trial;
mod viewer;

use std::path::Path;
use std::time::Instant;

use winit::application::ApplicationHandler;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::WindowId;

use crate::Outcome;
use crate::options::reading::Reading;
use crate::options::{Drawing, within};
use crate::render::FRAME_TIME;
use command::Words;
use screen::Screen;
use viewer::Viewer;

#[derive(clap::Args, Clone)]
pub struct Args {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    drawing: Drawing,
    /// How many times the height above the ground the keys fly in a second
    #[arg(long, value_name = "K", default_value_t = 1.0, value_parser = within(0.001, 1000.0))]
    #[arg(allow_negative_numbers = true, help_heading = "Camera")]
    speed: f64,
    #[arg(skip)]
    words: Words,
}

pub fn run(args: &Args, matches: &clap::ArgMatches) -> Outcome {
    let mut drawing = args.drawing.clone();
    drawing.tour.refuse_idle_timing()?;
    // The window plays poses at its own rate.
    drawing.tour.fps = Some(FRAME_TIME.as_secs_f64().recip());
    let args = &Args { drawing: drawing.checked()?, words: Words::of(matches), ..args.clone() };
    // A mistyped name or command is worth no window, and is the better thing to hear of.
    if args.reading.paths.iter().any(|path| !is_url(path) && !path.exists()) {
        args.reading.open()?;
    }
    let events = EventLoop::new().map_err(|error| no_display(&error))?;
    let mut app = App { args, open: None, outcome: Ok(()) };
    let ended = events.run_app(&mut app);
    app.outcome?;
    Ok(ended.map_err(|_| "the connection to the display was lost")?)
}

fn is_url(path: &Path) -> bool {
    path.to_string_lossy().contains("://")
}

fn no_display(error: &winit::error::EventLoopError) -> String {
    let named =
        |name| Some(format!("{name}={}", std::env::var(name).ok().filter(|v| !v.is_empty())?));
    let cause = match named("WAYLAND_DISPLAY").or_else(|| named("DISPLAY")) {
        _ if !cfg!(unix) || cfg!(target_os = "macos") => error.to_string(),
        // winit puts the place in its own source before the cause.
        Some(display) => {
            format!("{display}: {}", error.to_string().rsplit(": ").next().unwrap_or_default())
        }
        None => "neither DISPLAY nor WAYLAND_DISPLAY is set".into(),
    };
    format!(
        "there is no display to open a window on ({cause}); run this in a desktop session, or \
         draw into a file with `geomip render [TERRAIN] -o picture.png`"
    )
}

struct App<'a> {
    args: &'a Args,
    open: Option<(Viewer, Screen)>,
    outcome: Outcome,
}

impl App<'_> {
    fn end(&mut self, events: &ActiveEventLoop, outcome: Outcome) {
        let closed = self.open.take().map_or(Ok(()), |(viewer, _screen)| viewer.close());
        self.outcome = outcome.and(closed);
        events.exit();
    }
}

impl ApplicationHandler for App<'_> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.open.is_some() || events.exiting() {
            return;
        }
        match Screen::new(events, self.args.drawing.camera.size) {
            Ok(screen) => {
                let viewer = Viewer::new(&screen, self.args);
                screen.window.request_redraw();
                self.open = Some((viewer, screen));
            }
            Err(error) => self.end(events, Err(error)),
        }
    }

    fn new_events(&mut self, events: &ActiveEventLoop, cause: StartCause) {
        if let (StartCause::ResumeTimeReached { .. }, Some((_, screen))) = (cause, &self.open) {
            events.set_control_flow(ControlFlow::Wait);
            screen.window.request_redraw();
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some((viewer, screen)) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.end(events, Ok(())),
            WindowEvent::RedrawRequested => match viewer.frame(screen) {
                Ok(_) if viewer.wants_to_quit => self.end(events, Ok(())),
                Ok(pause) => events.set_control_flow(
                    Instant::now()
                        .checked_add(pause)
                        .map_or(ControlFlow::Wait, ControlFlow::WaitUntil),
                ),
                Err(error) => self.end(events, Err(error)),
            },
            event => screen.take_event(event),
        }
    }
}
