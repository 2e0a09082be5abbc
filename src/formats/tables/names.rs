//! What the name of a column says: what it holds, and in which unit.

use crate::geo::units;

/// The names of each quantity, the surest first. Those of one letter other than x, y and z count
/// only where they stand alone.
#[rustfmt::skip]
mod usual {
    pub const EAST: &[&str] = &[
        "x", "easting", "eastings", "east", "xcoord", "coordx", "rechtswert", "ostwert", "rechts",
        "ost", "este", "est", "leste", "utme", "utmx", "rw", "e",
    ];
    pub const NORTH: &[&str] = &[
        "y", "northing", "northings", "north", "ycoord", "coordy", "hochwert", "nordwert", "hoch",
        "nord", "norte", "utmn", "utmy", "hw", "n",
    ];
    pub const LONGITUDE: &[&str] =
        &["longitude", "lon", "long", "lng", "longitud", "länge", "längengrad", "laenge"];
    pub const LATITUDE: &[&str] = &["latitude", "lat", "latitud", "breite", "breitengrad"];
    pub const HEIGHT: &[&str] = &[
        "z", "elevation", "elev", "zcoord", "coordz", "height", "altitude", "alt", "ele", "h", "höhe",
        "hoehe", "hohe", "élévation", "elevación", "elevacion", "altitud", "altura", "cota", "quota",
        "hoogte", "rl", "el", "ht", "hgt",
    ];
    pub const DEPTH: &[&str] = &["depth", "sounding", "tiefe", "profondeur", "profundidad"];
    /// What a GIS calls the values that it took from a raster.
    pub const VALUE: &[&str] = &[
        "gridcode", "rastervalu", "dem", "dtm", "dsm", "level", "contour", "value", "sample", "band",
        "dn",
    ];
    /// Words that make a column one about a coordinate, or about the instrument.
    pub const ASIDE: &[&str] = &[
        "rms", "sd", "std", "stddev", "sigma", "error", "err", "accuracy", "acc", "precision",
        "residual", "uncertainty", "offset", "antenna", "ant", "instrument", "rod", "pole", "target",
        "geoid", "base", "id", "index",
    ];
}
pub(super) use usual::{DEPTH, EAST, HEIGHT, LATITUDE, LONGITUDE, NORTH, VALUE};

const FEET: [&str; 6] = ["usft", "ftus", "sft", "feet", "foot", "ft"];

pub(super) struct Name {
    pub text: String,
    /// In lower case, without the unit.
    words: Vec<String>,
    /// The metres in its unit, if it names one.
    pub unit_m: Option<f64>,
}

impl Name {
    pub fn new(text: &str) -> Self {
        let mut words = words(text);
        // As in `elevft`.
        let glued = words.last().and_then(|last| {
            let (name, unit) =
                FEET.iter().find_map(|unit| Some((last.strip_suffix(unit)?, unit)))?;
            let is_known = [EAST, NORTH, HEIGHT, DEPTH].iter().any(|names| names.contains(&name));
            is_known.then(|| [name.to_owned(), unit.to_string()])
        });
        if let Some(glued) = glued {
            words.splice(words.len() - 1.., glued);
        }
        let is_survey = words.iter().any(|word| word == "us" || word == "survey");
        let unit_m = words.iter().rev().find_map(|word| match &**word {
            "usft" | "ftus" | "sft" => units::by_name("US survey foot"),
            "feet" | "foot" | "ft" if is_survey => units::by_name("US survey foot"),
            word => unit_of(word),
        });
        words.retain(|word| unit_of(word).is_none() && word != "us" && word != "survey");
        Self { text: text.into(), words, unit_m }
    }

    /// How well it fits one of `names`, the least being the best.
    pub fn fit(&self, names: &[&str]) -> Option<(bool, usize, usize)> {
        if self.words.iter().any(|word| usual::ASIDE.contains(&&**word)) {
            return None;
        }
        let whole = self.words.concat();
        let is_system = |word: &String| ["utm", "grid", "coord", "local"].contains(&&**word);
        let has = |name: &str| {
            let counts =
                name.len() > 1 || "xyzh".contains(name) || self.words.iter().any(is_system);
            counts && self.words.iter().any(|word| word == name)
        };
        let place = names.iter().position(|&name| whole == name || has(name))?;
        Some((whole != names[place], place, self.words.len()))
    }
}

fn unit_of(word: &str) -> Option<f64> {
    // Many words hold the letters of `ft`.
    let is_feet = FEET.contains(&word);
    let holds_feet = FEET.iter().any(|feet| word.contains(feet));
    if is_feet { units::by_name("foot") } else { units::by_name(word).filter(|_| !holds_feet) }
}

/// The runs of letters, parted also where a capital follows a small letter.
fn words(text: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for c in text.chars() {
        spaced.extend((c.is_uppercase() && before.is_lowercase()).then_some(' '));
        spaced.push(if c.is_alphabetic() { c } else { ' ' });
        before = c;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether a field holds a unit and no more, as those in a second line of the header do.
pub(super) fn is_unit(field: &str) -> bool {
    let name = Name::new(field);
    name.unit_m.is_some() && name.words.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_a_word_of_its_own() {
        let (foot, survey_foot) = (Some(0.3048), Some(1200.0 / 3937.0));
        for (text, unit_m) in [
            ("Elevation (ft)", foot),
            ("elevFeet", foot),
            ("ELEVFT", foot),
            ("Z [US survey feet]", survey_foot),
            ("Elev_ftUS", survey_foot),
            ("z_usft", survey_foot),
            ("Höhe in cm", Some(0.01)),
            ("z_after", None),
            ("height_left", None),
        ] {
            let name = Name::new(text);
            assert!(name.fit(HEIGHT).is_some(), "{text}");
            assert_eq!(name.unit_m, unit_m, "{text}");
        }
    }
}
