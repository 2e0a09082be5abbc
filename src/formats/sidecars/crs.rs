//! The `.prj` and the world file, which say where the file beside them lies.

use std::path::Path;

use crate::formats::decode::raster::Placement;
use crate::geo::Crs;
use crate::io::fault::{Result, refuse};
use crate::io::input::{beside, extension};
use crate::io::text;

impl Crs {
    /// From the .prj beside a file. Unknown if there is none.
    pub fn beside(path: &Path) -> Self {
        let prj = beside(path, "prj").and_then(|prj| text::read(&prj).ok()).unwrap_or_default();
        Self::parse(&prj).unwrap_or_else(|| {
            let mut header = text::Header::default();
            prj.lines().for_each(|line| header.add_line(line));
            // What follows `Parameters`: a number, or degrees, minutes and seconds, on each line.
            let lines = prj.lines().skip_while(|it| !it.to_lowercase().starts_with("parameters"));
            let numbers =
                |line: &str| line.split_whitespace().map_while(text::parse_number).collect();
            let parameters: Vec<Vec<f64>> = lines.skip(1).map(numbers).collect();
            Self::from_arcinfo(|key| header.word(&[key]), &parameters)
        })
    }

    /// With the .prj beside a file for what the file itself leaves open.
    pub fn or_beside(self, path: &Path) -> Self {
        self.or(Self::beside(path))
    }
}

pub(super) fn world_extensions(path: &Path) -> [String; 3] {
    let own = extension(path);
    let short = own.chars().take(1).chain(own.chars().last()).chain(['w']).collect();
    [short, own + "w", "wld".into()]
}

/// What the world file beside a picture says, if there is one.
pub(crate) fn world_file(path: &Path) -> Result<Option<Placement>> {
    let names = world_extensions(path);
    let Some(world) = names.iter().find_map(|name| beside(path, name)) else { return Ok(None) };
    let text = text::read(&world).unwrap_or_default();
    // Programs add titles, remarks, and lines of their own after the six.
    let lines = text.split(['\r', '\n']);
    let leading = lines.flat_map(|line| line.split_whitespace().map_while(text::parse_number));
    let mut numbers: Vec<_> = leading.take(6).collect();
    if numbers.is_empty() {
        numbers = text.split_whitespace().filter_map(text::parse_number).collect();
    }
    let [a, d, b, e, c, f] = numbers[..] else {
        refuse!(
            "its world file {} does not hold six numbers; mend it, or remove it and give --spacing",
            world.display()
        );
    };
    Placement::affine([a, b, c, d, e, f], 0.0).map(Some)
}
