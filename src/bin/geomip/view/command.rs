//! The command lines that draw what the window shows.
//!
//! They are the viewer's own command line, less its flight and what the other command does not
//! take, with what has been changed since. So an option that the viewer cannot change needs no
//! mention here.

use std::any::TypeId;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args as _, CommandFactory};
use geomip::glam::UVec2;

use crate::Cli;
use crate::options::ground::Given;
use crate::options::imagery::ImageryOptions;
use crate::options::reading::Reading;
use crate::options::{Drawing, name};

/// The options that say where the camera goes.
const FLIGHT: [&str; 9] =
    ["pose", "camera", "path", "view", "tour", "seconds", "fps", "observer", "sun_end"];

/// Each use of an option, by clap's name for it, with its value. A flag's is `true`.
#[derive(Clone, Default)]
pub struct Words(Vec<(String, String)>);

impl Words {
    /// What was typed.
    pub fn of(matches: &ArgMatches) -> Self {
        let mut words = Self::default();
        for option in Cli::command().get_arguments() {
            let id = option.get_id().as_str();
            if matches.try_contains_id(id).is_err()
                || matches.value_source(id) != Some(ValueSource::CommandLine)
            {
                continue;
            }
            for values in matches.get_raw_occurrences(id).into_iter().flatten() {
                let values = values.map(|value| match takes_files(option) {
                    true => from_anywhere(value.as_ref()),
                    false => value.to_string_lossy().into(),
                });
                match option.get_value_delimiter() {
                    Some(_) => words.add(id, [Vec::from_iter(values).join(",")]),
                    None => words.add(id, values),
                }
            }
        }
        words.0.retain(|(id, _)| !FLIGHT.contains(&id.as_str()));
        words
    }

    /// The first of the terrain's files.
    pub fn terrain(&self) -> Option<&Path> {
        self.0.iter().find(|(id, _)| id == "paths").map(|(_, path)| path.as_ref())
    }

    /// For another terrain, which the reading options and the imagery were not meant for.
    pub fn with_terrain(&self, paths: &[PathBuf]) -> Self {
        let mut words = self.with_imagery(&[]).without(Reading::augment_args);
        words.add("paths", paths.iter().map(|path| from_anywhere(path)));
        words
    }

    pub fn with_imagery(&self, paths: &[PathBuf]) -> Self {
        let mut words = self.clone().without(ImageryOptions::augment_args);
        words.add("imagery", paths.iter().map(|path| from_anywhere(path)));
        words
    }

    pub fn with_overlays(&self, paths: &[PathBuf]) -> Self {
        let mut words = self.clone();
        words.0.retain(|(id, _)| id != "overlay");
        words.add("overlay", paths.iter().map(|path| from_anywhere(path)));
        words
    }

    /// `geomip render`, through the key poses of a file.
    pub fn video(&self, drawing: &Drawing, keys: &Path) -> String {
        let mut words = self.with_changes(drawing);
        words.add("tour", [from_anywhere(keys)]);
        words.add("output", ["tour.mp4"]);
        words.line("render")
    }

    /// `geomip render`, from `pose`. With an `observer`, detail follows the one and the picture the other.
    pub fn render(&self, drawing: &Drawing, pose: Given, observer: Option<Given>) -> String {
        let mut words = self.with_changes(drawing);
        words.add(if matches!(pose, Given::Metres(_)) { "pose" } else { "camera" }, [pose]);
        words.add("observer", observer);
        words.add("output", ["view.png"]);
        words.line("render")
    }

    /// `geomip bench`, along a recorded path.
    pub fn bench(&self, drawing: &Drawing, path: &Path) -> String {
        let mut words = self.with_changes(drawing);
        words.add("path", [from_anywhere(path)]);
        words.line("bench")
    }

    /// With the options that the panel and the keys can change, as they are now.
    fn with_changes(&self, Drawing { camera, detail, picture, ground, .. }: &Drawing) -> Self {
        let pair = |a: &dyn ToString, b: &dyn ToString| a.to_string() + "," + &b.to_string();
        let UVec2 { x: width, y: height } = camera.size;
        // What `auto` chooses depends on the size, and on the kind of pose.
        let ground = camera.footing.globe.as_ref().map_or(name(ground), |_| "globe".into());
        let now = [
            ("method", detail.method.as_ref().map(name)),
            ("select", Some(name(&detail.select))),
            ("occlusion", Some(name(&detail.occlusion))),
            ("error", Some(detail.error.to_string())),
            ("morph", Some(name(&detail.morph))),
            ("shading", Some(name(&picture.shading))),
            ("exaggeration", Some(picture.exaggeration.to_string())),
            ("sun", picture.sun.map(|it| pair(&it.azimuth_degrees, &it.elevation_degrees))),
            ("sun_place", picture.lit_from.map(|it| format!("{:.6},{:.6}", it.x, it.y))),
            ("sea_level", Some(picture.sea_level.to_string())),
            ("snow_line", picture.snow_line.map(|metres| metres.to_string())),
            ("wireframe", picture.wireframe.then(|| "true".into())),
            ("antialias", picture.antialias.as_ref().map(name)),
            ("ground", Some(ground)),
            ("fov", Some(camera.fov.to_string())),
            ("size", Some(format!("{width}x{height}"))),
        ];
        let mut words = self.clone();
        for (id, value) in now {
            words.0.retain(|(other, _)| other != id);
            words.add(id, value);
        }
        words
    }

    fn add(&mut self, id: &str, values: impl IntoIterator<Item: ToString>) {
        self.0.extend(values.into_iter().map(|value| (id.into(), value.to_string())));
    }

    fn without(mut self, group: fn(clap::Command) -> clap::Command) -> Self {
        let group = group(clap::Command::default());
        self.0.retain(|(id, _)| group.get_arguments().all(|option| option.get_id() != id));
        self
    }

    /// Defaults are left out, but for the size, which is there to be changed.
    fn line(&self, command: &str) -> String {
        let (cli, mut terrain, mut options) = (Cli::command(), Vec::new(), Vec::new());
        let known = cli.find_subcommand(command).into_iter().flat_map(|it| it.get_arguments());
        let known: Vec<_> = known.collect();
        for (id, value) in &self.0 {
            let Some(option) = known.iter().find(|option| option.get_id() == id) else { continue };
            let is_default = id != "size" && option.get_default_values() == [value.as_str()];
            match option.get_long() {
                _ if is_default => {}
                None => terrain.push(quoted(value)),
                Some(long) if !option.get_action().takes_values() => {
                    options.push(format!("--{long}"))
                }
                Some(long) => options.push(format!("--{long} {}", quoted(value))),
            }
        }
        [vec![format!("geomip {command}")], terrain, options].concat().join(" ")
    }
}

fn takes_files(option: &Arg) -> bool {
    option.get_value_parser().type_id() == TypeId::of::<PathBuf>()
}

/// A file's name as it holds in any folder. A URL stays as it is.
fn from_anywhere(path: &Path) -> String {
    let whole = std::path::absolute(path).ok().filter(|_| !super::is_url(path));
    whole.as_deref().unwrap_or(path).to_string_lossy().into()
}

/// As one word of this system's shell.
fn quoted(word: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-+_.,/:".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else if cfg!(windows) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

#[cfg(all(test, unix))]
mod tests {
    use clap::FromArgMatches;
    use geomip::Pose;

    use super::*;

    fn typed(words: &[&str]) -> (Words, Drawing) {
        let matches = Cli::command().get_matches_from([&["geomip"], words].concat());
        (Words::of(&matches), Cli::from_arg_matches(&matches).unwrap().view.drawing)
    }

    #[test]
    fn a_command_keeps_what_was_typed_and_takes_what_was_changed() {
        let line = "/a.las https://host/b?c=1 --classes 2,9 --nodata -5 --tile 17 --error 3 \
                    --wireframe --path p.csv --speed 2 --imagery /it's.png --ground flat";
        let (words, mut drawing) = typed(&Vec::from_iter(line.split(' ')));
        (drawing.detail.error, drawing.picture.wireframe, drawing.camera.fov) = (2.0, false, 45.0);
        let pose = Given::Metres(Pose::new([-1.0, 2.0, 3.0], [0.0; 3]));
        let rest = "--ground flat --fov 45 --size 1280x720";
        assert_eq!(
            words.render(&drawing, pose, None),
            format!(
                "geomip render /a.las 'https://host/b?c=1' --nodata -5 --classes 2,9 --tile 17 \
                 --imagery '/it'\\''s.png' {rest} --pose -1,2,3,0,0,0 --output view.png"
            )
        );
        assert_eq!(
            words.with_terrain(&["/b c.tif".into()]).bench(&drawing, "/p.csv".as_ref()),
            format!("geomip bench '/b c.tif' --tile 17 {rest} --path /p.csv")
        );
    }

    #[test]
    fn every_name_here_is_an_option() {
        let all = "--method full --sun 1,2 --snow-line 3 --wireframe --antialias on";
        let (_, mut drawing) = typed(&Vec::from_iter(all.split(' ')));
        drawing.picture.lit_from = Some(Default::default());
        let changed = Words::default().with_changes(&drawing).0;
        for id in changed.iter().map(|(id, _)| id.as_str()).chain(FLIGHT) {
            assert!(Cli::command().get_arguments().any(|option| option.get_id() == id), "{id}");
        }
    }
}
