//! What keys and the mouse do.
//!
//! Events are taken one by one, not as the state at the end of a frame, so that a whole drag or
//! tap between two slow frames still counts.

use std::collections::HashSet;
use std::time::Duration;

use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2};
use geomip::Pose;
use geomip::glam::{DVec2, DVec3};

use super::panel::chooser::Wanted;
use super::pilot::Pilot;
use crate::options::{CameraOptions, Vantage};

const RADIANS_A_POINT: f64 = 0.005;
const RADIANS_A_SECOND: f64 = 1.2;
/// What is left of the distance after one notch of the wheel.
const ZOOM_A_LINE: f64 = 0.8;
const POINTS_A_LINE: f64 = 50.0;
/// What pressing a key counts for at once.
const TAP: Duration = Duration::from_millis(10);
const SHIFT_SPEED: f64 = 4.0;

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    NextMethod,
    NextSelect,
    NextShading,
    Levels,
    Wireframe,
    Finer,
    Coarser,
    Freeze,
    Home,
    View(Vantage),
    FaceNorth,
    Screenshot,
    CopyPose,
    CopyPlace,
    CopyCommand,
    Record,
    KeyPose,
    Hide,
    FullScreen,
    Help,
    Choose(Wanted),
    /// Cancels what is being loaded, or else quits.
    Escape,
    Quit,
    Paste(String),
}

impl Action {
    /// Its key and what it does.
    pub fn hint(&self) -> String {
        let bound = KEYS.into_iter().find(|bound| bound.1 == *self);
        bound.map(|(key, _, what)| format!("{}: {what}", key.name())).unwrap_or_default()
    }
}

/// The controls that are not in [`KEYS`], as they are listed on screen: on a flat ground, on the
/// globe, and on both.
pub const DRAGS: [[(&str, &str); 2]; 2] = [
    [("Left drag", "orbit"), ("Middle drag", "pan; so does Shift-drag")],
    [("Left drag", "turn the globe"), ("Middle drag", "orbit; so does Shift-drag")],
];
pub const MOVES: [(&str, &str); 5] = [
    ("W A S D", "fly; Shift is faster"),
    ("Q E", "down, up"),
    ("Right drag", "look; so do the arrows"),
    ("Wheel", "zoom to the cursor"),
    ("Drop a file", "open it"),
];

pub const KEYS: [(Key, Action, &str); 24] = [
    (Key::M, Action::NextMethod, "next method"),
    (Key::G, Action::NextSelect, "select on the gpu or the cpu"),
    (Key::V, Action::NextShading, "next shading"),
    (Key::L, Action::Levels, "the shading by levels"),
    (Key::X, Action::Wireframe, "wireframe"),
    (Key::Comma, Action::Finer, "less error"),
    (Key::Period, Action::Coarser, "more error"),
    (Key::F, Action::Freeze, "freeze the detail"),
    (Key::Home, Action::Home, "first pose"),
    (Key::U, Action::View(Vantage::Whole), "the whole terrain"),
    (Key::T, Action::View(Vantage::Top), "from the top"),
    (Key::N, Action::FaceNorth, "face north"),
    (Key::P, Action::Screenshot, "save a screenshot"),
    (Key::C, Action::CopyPose, "copy the pose"),
    (Key::K, Action::CopyPlace, "copy the cursor's place"),
    (Key::B, Action::CopyCommand, "copy the command that renders this"),
    (Key::R, Action::Record, "record a path"),
    (Key::J, Action::KeyPose, "add a key pose to a tour"),
    (Key::O, Action::Choose(Wanted::Terrain), "open a terrain"),
    (Key::I, Action::Choose(Wanted::Imagery), "open imagery"),
    (Key::F1, Action::Help, "list the keys"),
    (Key::H, Action::Hide, "hide the panels"),
    (Key::F11, Action::FullScreen, "full screen"),
    (Key::Escape, Action::Escape, "cancel a load, or quit"),
];

/// Keys that act while they are held, by their place on the keyboard: right, up, ahead, turn
/// right and turn up, each with its opposite.
const AXES: [[Key; 2]; 5] = [
    [Key::D, Key::A],
    [Key::E, Key::Q],
    [Key::W, Key::S],
    [Key::ArrowRight, Key::ArrowLeft],
    [Key::ArrowUp, Key::ArrowDown],
];

#[derive(Clone, Copy)]
enum Drag {
    Look,
    Orbit(DVec3),
    Pan(DVec3),
}

#[derive(Default)]
pub struct Input {
    /// In points, while it is in the window.
    pub cursor: Option<Pos2>,
    /// As `--speed`.
    pub speed: f64,
    drag: Option<Drag>,
    held: HashSet<Key>,
    /// A key that has just gone down.
    tapped: Option<Key>,
    modifiers: Modifiers,
}

/// What turns a point of the window into a ray.
pub struct Lens {
    pub camera: CameraOptions,
    pub pixels_per_point: f32,
}

impl Lens {
    pub fn ray(&self, pose: Pose, at: Pos2) -> DVec3 {
        self.camera
            .at(pose)
            .ray([at.x, at.y].map(|points| f64::from(points * self.pixels_per_point) + 0.5))
    }
}

pub fn is_over_panel(context: &egui::Context, at: Pos2) -> bool {
    context.layer_id_at(at).is_some_and(|layer| layer.order != egui::Order::Background)
}

impl Input {
    pub fn new(speed: f64) -> Self {
        Self { speed, ..Self::default() }
    }

    pub fn take_key(&mut self, event: &Event, context: &egui::Context) -> Option<Action> {
        let is_taken = context.text_edit_focused()
            || context.any_popup_open()
            || context.memory(|it| it.top_modal_layer().is_some());
        match *event {
            Event::ModifiersChanged(modifiers) => self.modifiers = modifiers,
            Event::WindowFocused(false) => {
                *self = Self { cursor: self.cursor, ..Self::new(self.speed) }
            }
            Event::Copy if !is_taken => return Some(Action::CopyPose),
            Event::Paste(ref text) if !is_taken => return Some(Action::Paste(text.clone())),
            Event::Key { key, physical_key, pressed, modifiers, .. } => {
                let place = physical_key.unwrap_or(key);
                if !pressed {
                    self.held.remove(&place);
                } else if modifiers.command {
                    return matches!(key, Key::Q | Key::W).then_some(Action::Quit);
                } else if !is_taken && self.held.insert(place) {
                    self.tapped = Some(place);
                    let bound = KEYS.into_iter().find(|bound| bound.0 == key);
                    return bound
                        .map(|bound| bound.1)
                        .filter(|_| !AXES.as_flattened().contains(&place));
                }
            }
            _ => {}
        }
        None
    }

    /// Moves the camera. It follows [`Self::take_key`] for the same event.
    pub fn steer(
        &mut self,
        event: &Event,
        context: &egui::Context,
        pilot: &mut Pilot,
        lens: &Lens,
    ) {
        if let Some(key) = self.tapped.take() {
            self.push(pilot, TAP, |other| other == key);
        }
        let over_ground = self.cursor.filter(|&at| !is_over_panel(context, at));
        match *event {
            Event::PointerGone => self.cursor = None,
            Event::PointerButton { pressed: false, .. } => self.drag = None,
            Event::PointerButton { pos, button, modifiers, .. } if over_ground.is_some() => {
                let held = pilot.grab(lens.ray(pilot.pose, pos));
                let is_plain = button == PointerButton::Primary && !modifiers.shift;
                self.drag = Some(match button {
                    PointerButton::Secondary => Drag::Look,
                    _ if is_plain == pilot.ground.footing.globe.is_none() => Drag::Orbit(held),
                    _ => Drag::Pan(held),
                });
            }
            Event::PointerMoved(to) => {
                let moved = to - self.cursor.replace(to).unwrap_or(to);
                let radians = DVec2::new(moved.x.into(), (-moved.y).into()) * RADIANS_A_POINT;
                match self.drag.filter(|_| radians != DVec2::ZERO) {
                    Some(Drag::Look) => pilot.turn(pilot.pose.eye, radians / 2.0),
                    Some(Drag::Orbit(held)) => pilot.turn(held, radians),
                    Some(Drag::Pan(held)) => pilot.pan(held, lens.ray(pilot.pose, to)),
                    None => {}
                }
            }
            _ => {}
        }
        let factor = match *event {
            Event::MouseWheel { unit, delta, .. } => {
                let points_a_unit = if unit == MouseWheelUnit::Point { 1.0 } else { POINTS_A_LINE };
                ZOOM_A_LINE.powf(f64::from(delta.y) * points_a_unit / POINTS_A_LINE)
            }
            Event::Zoom(factor) => f64::from(factor).recip(),
            _ => return,
        };
        over_ground.inspect(|&at| pilot.zoom(lens.ray(pilot.pose, at), factor));
    }

    /// Applies the keys that are down. Returns whether any of them steers.
    pub fn fly(&self, pilot: &mut Pilot, elapsed: Duration) -> bool {
        self.push(pilot, elapsed, |key| self.held.contains(&key))
    }

    fn push(&self, pilot: &mut Pilot, elapsed: Duration, is_down: impl Fn(Key) -> bool) -> bool {
        let down = |key| f64::from(is_down(key));
        let [right, up, ahead, yaw, pitch] = AXES.map(|[more, less]| down(more) - down(less));
        let (push, turn) = (DVec3::new(right, up, ahead), DVec2::new(yaw, pitch));
        let seconds = elapsed.as_secs_f64();
        if turn != DVec2::ZERO {
            pilot.turn(pilot.pose.eye, turn * RADIANS_A_SECOND * seconds);
        }
        if push != DVec3::ZERO {
            let speed = self.speed * if self.modifiers.shift { SHIFT_SPEED } else { 1.0 };
            pilot.fly(push, seconds * speed);
        }
        push != DVec3::ZERO || turn != DVec2::ZERO
    }
}
