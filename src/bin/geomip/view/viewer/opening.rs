//! Starts to load a terrain, and puts it on show when it is ready.

use std::path::PathBuf;

use super::Viewer;
use crate::Outcome;
use crate::options::overlays::is_overlay;
use crate::options::reading::Reading;
use crate::options::{Drawing, name};
use crate::view::command::Words;
use crate::view::flight::Flight;
use crate::view::ground::Ground;
use crate::view::loading::{self, Loaded, Loading, Origin};
use crate::view::panel::chooser::Wanted;
use crate::view::pilot::Pilot;
use crate::view::scene::{Drawn, Scene};

impl Viewer {
    pub(super) fn open(&mut self, reading: Reading, drawing: Drawing, words: Words) {
        let name = reading.name().unwrap_or("the built-in terrain".into());
        let origin = Origin::Files(reading.into());
        self.loading = Some(Loading::start(&self.gpu, self.format, name, origin, (drawing, words)));
    }

    /// Opens files as overlays, or else as what the chooser asks for, or else as a terrain.
    pub(super) fn open_chosen(&mut self, paths: Vec<PathBuf>) {
        let wanted = self.chooser.take().map_or(Wanted::Terrain, |chooser| chooser.wanted);
        if self.scene.is_some() {
            self.cancel();
        }
        let mut drawing = self.drawing.clone();
        let has_files = !paths.is_empty();
        // Overlays add to those on show, unless a terrain comes with them.
        let (overlays, paths): (Vec<_>, Vec<_>) = paths.into_iter().partition(|it| is_overlay(it));
        let shown = &mut drawing.picture.overlays;
        if wanted == Wanted::Terrain && !paths.is_empty() {
            (shown.paths, shown.read) = Default::default();
        }
        overlays.into_iter().for_each(|path| shown.add(path));
        let words = self.words.with_overlays(&shown.paths);
        if has_files && paths.is_empty() {
            return self.rebuild(drawing, words);
        }
        drawing.picture.imagery = Default::default();
        if wanted == Wanted::Imagery {
            drawing.picture.imagery.paths.clone_from(&paths);
            return self.rebuild(drawing, words.with_imagery(&paths));
        }
        // The command line's pose and reading options were meant for its own terrain.
        (self.flight, drawing.camera.given, drawing.tour, self.drawing.tour) = Default::default();
        let words = words.with_terrain(&paths);
        drawing.detail.method = self.given_method;
        self.open(Reading::of(paths), drawing, words);
    }

    /// Starts on another renderer of the terrain on show.
    fn rebuild(&mut self, drawing: Drawing, words: Words) {
        let Some(scene) = &self.scene else { return };
        let (terrain, pose) = (scene.pilot.ground.terrain.clone(), scene.frozen);
        let origin = Origin::Shown(terrain, pose.unwrap_or(scene.pilot.pose));
        let name = format!("{} for {}", scene.name, name(&scene.method(&drawing)));
        self.loading = Some(Loading::start(&self.gpu, self.format, name, origin, (drawing, words)));
    }

    /// Starts on the method that the options now ask for, in the place of any that is under way.
    pub(super) fn follow_method(&mut self) {
        let Some(scene) = &self.scene else { return };
        let (wanted, built) = (scene.method(&self.drawing), scene.method(&scene.drawn.drawing));
        match &self.loading {
            Some(loading) if loading.is_new || scene.method(&loading.drawing) == wanted => {}
            _ if wanted == built => self.loading = None,
            _ => self.rebuild(self.drawing.clone(), self.words.clone()),
        }
    }

    /// Gives up what is being loaded, and stays with what is on show.
    pub(super) fn cancel(&mut self) {
        if let (Some(loading), Some(scene)) = (self.loading.take(), &self.scene) {
            self.drawing.detail.method = scene.drawn.drawing.detail.method;
            self.notices.tell(format!("Cancelled {}", loading.name));
        }
    }

    /// A load that fails leaves the terrain that is on show. With none, it ends the program.
    pub(super) fn take_loaded(&mut self) -> Outcome {
        let Some(outcome) = self.loading.as_ref().and_then(Loading::take) else { return Ok(()) };
        let Some(Loading { name, is_new, drawing, words, .. }) = self.loading.take() else {
            return Ok(());
        };
        self.refused = None;
        match (outcome, &self.scene) {
            (Ok(loaded), _) => {
                self.adopt(&loaded.drawing, is_new);
                self.words = words;
                if is_new { self.show_new(name, loaded) } else { self.show_rebuilt(loaded) }
            }
            (Err(error), Some(scene)) => {
                let built = scene.drawn.drawing.detail.method;
                self.refused = drawing.detail.method.filter(|&method| Some(method) != built);
                self.drawing.detail.method = built;
                self.notices.fail(error);
            }
            (Err(error), None) => return Err(error),
        }
        Ok(())
    }

    /// Takes over the options that a load has settled, and starts a tour that was planned in it.
    fn adopt(&mut self, Drawing { camera, picture, is_rescaled, .. }: &Drawing, is_new: bool) {
        if is_new || camera.footing.name() != self.drawing.camera.footing.name() {
            self.stop_recording();
            (self.framing, self.keys) = (None, None);
            self.drawing.picture.lit_from = picture.lit_from;
        }
        if self.drawing.tour.course.take().is_some() {
            self.flight = Flight::new(&camera.given, picture);
        }
        let own = &mut self.drawing;
        own.picture.imagery = picture.imagery.clone();
        own.picture.overlays = picture.overlays.clone();
        (own.camera.given, own.camera.footing) = (camera.given.clone(), camera.footing.clone());
        own.is_rescaled = *is_rescaled;
    }

    fn show_new(&mut self, name: String, loaded: Loaded) {
        let Loaded { terrain, renderer, pose: home, drawing, notes, lost } = loaded;
        self.notices.clear();
        notes.iter().flatten().for_each(|note| self.notices.show_for_a_while(note.clone()));
        lost.into_iter().for_each(|note| self.notices.tell(format!("note: {note}")));
        self.drawing.detail.method = drawing.detail.method;
        let (footing, exaggeration) =
            (drawing.camera.footing.clone(), drawing.picture.exaggeration);
        let observer = self.drawing.picture.observer.take().and_then(|it| footing.pose(it).ok());
        let ground = Ground::new(terrain, footing, exaggeration);
        loading::discard(self.scene.replace(Scene {
            name,
            pilot: Pilot { pose: observer.unwrap_or(home), ground },
            home: (home, exaggeration),
            frozen: observer.map(|_| home),
            drawn: Drawn::new(renderer, drawing),
            notes,
            is_slow: self.figures.is_software,
        }));
    }

    fn show_rebuilt(&mut self, Loaded { renderer, pose, drawing, notes: [_, notes], .. }: Loaded) {
        let Some(scene) = &mut self.scene else { return };
        let news = notes.iter().filter(|&note| !scene.notes[1].contains(note));
        news.for_each(|note| self.notices.show_for_a_while(note.clone()));
        scene.notes[1] = notes;
        scene.move_to(&drawing.camera.footing, pose);
        loading::discard(std::mem::replace(&mut scene.drawn, Drawn::new(renderer, drawing)));
    }
}
