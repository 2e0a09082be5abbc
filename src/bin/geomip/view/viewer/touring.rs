//! Overlays that are dropped on the window, the flight of `--tour`, and key poses for another.

use std::path::PathBuf;

use super::Viewer;
use crate::options::Drawing;
use crate::options::ground::Given;
use crate::options::overlays::is_overlay;
use crate::view::capture;
use crate::view::flight::Flight;
use crate::view::panel::chooser::Wanted;
use crate::{Outcome, files};

/// The key poses of one tour, and the file that has them.
pub struct Keys {
    poses: Vec<Given>,
    file: PathBuf,
}

impl Viewer {
    /// Adds the overlays among some files to those on show, or keeps them for the terrain that comes
    /// with them. Returns the other files.
    pub(super) fn take_overlays(
        paths: Vec<PathBuf>,
        drawing: &mut Drawing,
        wanted: Wanted,
    ) -> Vec<PathBuf> {
        let (overlays, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(|it| is_overlay(it));
        let shown = &mut drawing.picture.overlays;
        if wanted == Wanted::Terrain && !others.is_empty() {
            (shown.paths, shown.read) = Default::default();
        }
        overlays.into_iter().for_each(|path| shown.add(path));
        others
    }

    /// Takes over the overlays of what has been loaded, and starts a tour that was planned for it.
    pub(super) fn follow_loaded(&mut self, loaded: &Drawing, is_new_ground: bool) {
        self.drawing.picture.overlays.clone_from(&loaded.picture.overlays);
        self.keys.take_if(|_| is_new_ground);
        if self.drawing.tour.course.take().is_some() {
            self.flight = Flight::new(&loaded.camera.given, &loaded.picture);
        }
    }

    /// The file is written at each pose, so there is nothing to finish.
    pub(super) fn add_key_pose(&mut self) -> Outcome {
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
}
