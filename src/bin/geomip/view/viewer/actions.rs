//! What the keys and the buttons do.

use std::path::PathBuf;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use geomip::Pose;

use super::Viewer;
use crate::options::ground::{Given, parse_place_name};
use crate::options::{Drawing, Shading};
use crate::view::flight::Recording;
use crate::view::input::{Action, Lens};
use crate::view::panel::Tab;
use crate::view::panel::chooser::Chooser;
use crate::view::panel::widgets::next;
use crate::view::scene::{Picture, Scene};
use crate::view::screen::Screen;
use crate::view::{capture, is_url};
use crate::{Outcome, files};

/// The key poses of one tour, and the file that has them.
pub struct Keys {
    poses: Vec<Given>,
    file: PathBuf,
}

impl Viewer {
    pub(super) fn act(&mut self, action: Action, screen: &Screen, lens: &Lens) {
        if let Err(error) = self.try_act(action, screen, lens) {
            self.notices.fail(error);
        }
    }

    fn try_act(&mut self, action: Action, screen: &Screen, lens: &Lens) -> Outcome {
        let place =
            (action == Action::CopyPlace).then(|| self.place(&screen.context, lens)).flatten();
        let Drawing { detail, picture, .. } = &mut self.drawing;
        let mut copy = |what: &str, text: String| {
            screen.context.copy_text(text.clone());
            self.notices.copied(what, &text);
            files::print(text)
        };
        match (action, &mut self.scene) {
            (Action::Escape, Some(_)) if self.loading.is_some() => self.cancel(),
            (Action::Escape | Action::Quit, _) => self.wants_to_quit = true,
            (Action::Help, _) => {
                self.shows_panels = true;
                self.cards.toggle(Tab::Keys)
            }
            (Action::Hide, _) => self.shows_panels ^= true,
            (Action::FullScreen, _) => screen.toggle_full_screen(),
            (Action::Wireframe, _) => picture.wireframe ^= true,
            (Action::NextSelect, _) => {
                detail.select = next(detail.select);
                self.cards.open(Tab::Figures)
            }
            (Action::NextShading, _) => picture.shading = next(picture.shading),
            (Action::Levels, _) if picture.shading == Shading::Levels => {
                picture.shading = self.usual_shading
            }
            (Action::Levels, _) => {
                self.usual_shading = std::mem::replace(&mut picture.shading, Shading::Levels)
            }
            (Action::Finer, _) => detail.error = (detail.error / 2.0).max(detail.error.min(0.25)),
            (Action::Coarser, _) => detail.error = (detail.error * 2.0).min(detail.error.max(32.0)),
            (_, None) => {}
            (Action::Choose(wanted), _) => {
                self.chooser = Some(Chooser::new(wanted, self.words.terrain()))
            }
            (Action::NextMethod, _) => self.next_method(),
            (Action::Freeze, Some(scene)) => {
                scene.frozen = scene.frozen.xor(Some(scene.pilot.pose))
            }
            (Action::Home, Some(scene)) => {
                let (pose, exaggeration) = scene.home;
                scene.pilot.ground.exaggeration = exaggeration;
                self.go_to(pose)
            }
            (Action::View(view), Some(scene)) => {
                let (camera, terrain) =
                    (self.drawing.camera.clone(), scene.pilot.ground.terrain.clone());
                let (exaggeration, may_wait) =
                    (scene.pilot.ground.exaggeration, terrain.is_streamed());
                self.framing =
                    Some(thread::spawn(move || camera.pose_from(view, &terrain, exaggeration)));
                self.take_framed(!may_wait)
            }
            (Action::FaceNorth, Some(scene)) => scene.pilot.face_north(),
            (Action::CopyPose, Some(scene)) => {
                copy("pose", scene.pilot.rounded(scene.pilot.pose).to_string())?
            }
            (Action::CopyCommand, Some(Scene { pilot, frozen, drawn, .. })) => {
                let pose = pilot.rounded(frozen.unwrap_or(pilot.pose));
                let observer = frozen.map(|_| pilot.rounded(pilot.pose));
                let mut shown = self.drawing.clone();
                shown.detail.method = drawn.drawing.detail.method;
                copy("command", self.words.render(&shown, pose, observer))?
            }
            (Action::CopyPlace, _) => {
                copy("place", place.ok_or("there is no ground under the cursor")?)?
            }
            (Action::Record, _) if self.recording.is_some() => self.stop_recording(),
            (Action::Record, Some(scene)) => self.recording = Some(Recording::new(&scene.pilot)),
            (Action::KeyPose, _) => self.add_key_pose()?,
            (Action::Screenshot, _) => {
                self.draw(Duration::ZERO, None)?;
                if let Some(Picture { target, size, .. }) = &self.picture {
                    let (size, rgba) = (*size, target.rgba()?);
                    self.saving.push(thread::spawn(move || capture::save_screenshot(size, &rgba)));
                }
            }
            (Action::Paste(text), Some(scene)) => {
                let path = PathBuf::from(text.trim());
                if path.exists() || is_url(&path) {
                    self.open_chosen(vec![path]);
                    return Ok(());
                }
                let given = match parse_place_name(&text) {
                    Some(place) => Given::Degrees(scene.pilot.over(place)?),
                    None => Given::parse(text.trim()).map_err(
                        |_| "the clipboard holds no pose, latitude and longitude, file name or URL",
                    )?,
                };
                let pose = scene.pilot.ground.footing.pose(given)?;
                self.go_to(pose)
            }
        }
        Ok(())
    }

    /// Skips, with a word, the methods that cannot work on this terrain.
    fn next_method(&mut self) {
        let Some(scene) = &self.scene else { return };
        let mut method = next(self.refused.take().unwrap_or(scene.method(&self.drawing)));
        let mut objections = Vec::new();
        while let Some(objection) = scene.objection_to(method) {
            objections.push(objection);
            method = next(method);
        }
        if !objections.is_empty() {
            self.notices.tell(format!("Skipped: {}", objections.join("; ")));
        }
        self.drawing.detail.method = Some(method);
        self.follow_method();
    }

    /// Jumps to a pose. That ends a flight, unless it is the frozen camera's.
    fn go_to(&mut self, pose: Pose) {
        let Some(scene) = &mut self.scene else { return };
        scene.pilot.pose = pose;
        self.flight.take_if(|_| scene.frozen.is_none());
        if !self.is_sun_given {
            self.drawing.light_from(pose);
        }
    }

    pub(super) fn take_framed(&mut self, wait: bool) {
        match self.framing.take_if(|thread| wait || thread.is_finished()).map(join) {
            Some(Ok(pose)) => self.go_to(pose),
            Some(Err(error)) => self.notices.fail(error),
            None => {}
        }
    }

    pub(super) fn take_saved(&mut self, wait: bool) {
        for thread in self.saving.extract_if(.., |thread| wait || thread.is_finished()) {
            match join(thread) {
                Ok(news) => self.notices.tell(news),
                Err(error) => self.notices.fail(error),
            }
        }
    }

    /// The file is written at each pose, so there is nothing to finish.
    fn add_key_pose(&mut self) -> Outcome {
        let Some(scene) = &self.scene else { return Ok(()) };
        let pose = scene.pilot.rounded(scene.pilot.pose);
        let Keys { poses, file } = match self.keys.take() {
            Some(keys) => self.keys.insert(keys),
            None => {
                self.keys.insert(Keys { poses: Vec::new(), file: capture::save_path(&[pose])? })
            }
        };
        poses.push(pose);
        files::write(file, capture::path_text(poses).as_bytes())?;
        self.notices.tell(match poses.len() {
            1 => format!("Saved the first key pose in {}", file.display()),
            count => {
                let command = self.words.video(&self.drawing, file);
                format!("Saved {count} key poses. Make a video with: {command}")
            }
        });
        Ok(())
    }

    /// Follows the camera with the path that is being recorded.
    pub(super) fn record(&mut self, elapsed: Duration) {
        if let (Some(recording), Some(scene)) = (&mut self.recording, &self.scene) {
            recording.follow(&scene.pilot, elapsed);
        }
    }

    /// Ends a recording, if there is one, and returns what to tell the user.
    pub(super) fn save_recording(&mut self) -> Outcome<Option<String>> {
        self.record(Duration::ZERO);
        let Some(Recording { poses, .. }) = self.recording.take() else { return Ok(None) };
        let command = self.words.bench(&self.drawing, &capture::save_path(&poses)?);
        Ok(Some(format!("Saved {} poses. Fly them with: {command}", poses.len())))
    }

    pub(super) fn stop_recording(&mut self) {
        match self.save_recording() {
            Ok(news) => news.into_iter().for_each(|news| self.notices.tell(news)),
            Err(error) => self.notices.fail(error),
        }
    }
}

fn join<T>(thread: JoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
