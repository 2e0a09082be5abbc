//! Starts to load a terrain, and puts it on show when it is ready.

use std::path::PathBuf;

use super::Viewer;
use crate::Outcome;
use crate::options::reading::Reading;
use crate::options::{Drawing, TOO_LARGE};
use crate::view::ground::Ground;
use crate::view::loading::{self, Loaded, Loading, Origin};
use crate::view::pilot::Pilot;
use crate::view::scene::{Drawn, Scene};

impl Viewer {
    pub(super) fn open(&mut self, reading: Reading, drawing: Drawing) {
        let (name, origin) = (loading::name(&reading.paths), Origin::Files(reading.into()));
        self.loading = Some(Loading::start(&self.gpu, self.format, name, origin, drawing));
    }

    /// The command line's pose, imagery and reading options were meant for its own terrain.
    pub(super) fn open_dropped(&mut self, paths: Vec<PathBuf>) {
        self.flight = None;
        self.opening = Some(self.words.with_terrain(&paths));
        let mut drawing = self.drawing.clone();
        (drawing.camera.given, drawing.picture.imagery) = Default::default();
        self.open(Reading::of(paths), drawing);
    }

    /// A load that fails leaves the terrain that is on show. With none, it ends the program.
    pub(super) fn take_loaded(&mut self) -> Outcome {
        let Some(outcome) = self.loading.as_ref().and_then(Loading::take) else { return Ok(()) };
        let Some(Loading { name, drawing, .. }) = self.loading.take() else { return Ok(()) };
        let exaggeration = drawing.picture.exaggeration;
        self.refused = None;
        let words = self.opening.take();
        if let Ok(Loaded { drawing: Drawing { camera, picture, .. }, is_new, .. }) = &outcome {
            if *is_new || camera.footing.name() != self.drawing.camera.footing.name() {
                self.stop_recording();
                self.drawing.picture.lit_from = picture.lit_from;
            }
            words.into_iter().for_each(|words| self.words = words);
            self.drawing.camera.given = camera.given.clone();
            self.drawing.camera.footing = camera.footing.clone();
        }
        let footing = self.drawing.camera.footing.clone();
        match (outcome, &mut self.scene) {
            (
                Ok(Loaded {
                    terrain,
                    renderer,
                    pose: home,
                    is_new: true,
                    drawing,
                    is_rescaled,
                    lost,
                }),
                _,
            ) => {
                self.notices.clear();
                let notes = terrain
                    .notes()
                    .iter()
                    .filter(|it| footing.globe.is_none() || !it.contains(TOO_LARGE));
                notes.for_each(|note| self.notices.show_for_a_while(note.clone()));
                lost.into_iter().for_each(|note| self.notices.tell(format!("note: {note}")));
                self.drawing.picture.imagery.clone_from(&drawing.picture.imagery);
                let observer =
                    self.drawing.picture.observer.take().and_then(|it| footing.pose(it).ok());
                let pilot = Pilot {
                    pose: observer.unwrap_or(home),
                    ground: Ground::new(terrain, footing, exaggeration),
                };
                let drawn = Drawn::new(renderer, drawing);
                let frozen = observer.map(|_| home);
                loading::discard(self.scene.replace(Scene {
                    name,
                    pilot,
                    home: (home, exaggeration),
                    frozen,
                    drawn,
                    is_rescaled,
                }));
            }
            (Ok(loaded), Some(scene)) => {
                scene.move_to(&footing, loaded.pose);
                loading::discard(std::mem::replace(
                    &mut scene.drawn,
                    Drawn::new(loaded.renderer, loaded.drawing),
                ));
            }
            (Err(error), Some(scene)) => {
                let built = scene.drawn.drawing.detail.method;
                self.refused = drawing.detail.method.filter(|&method| Some(method) != built);
                self.drawing.detail.method = built;
                self.notices.fail(error);
            }
            (outcome, None) => return outcome.map(drop),
        }
        Ok(())
    }
}
