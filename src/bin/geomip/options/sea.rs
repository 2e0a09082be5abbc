//! `--sea-level`.

use std::fmt;
use std::str::FromStr;

use geomip::{Settings, Shading, Terrain};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SeaLevel {
    /// At 0 m, where the terrain plausibly has a sea.
    Auto,
    Off,
    Metres(f32),
}

impl SeaLevel {
    pub fn apply(self, settings: &mut Settings) {
        (settings.sea_level_m, settings.floods) = match self {
            Self::Auto => (Some(0.0), false),
            Self::Off => (None, false),
            Self::Metres(level_m) => (Some(level_m), true),
        };
    }

    /// Says what was guessed of the ground below 0 m.
    pub fn explain(self, terrain: &Terrain, shading: Shading) {
        if (self, shading) != (Self::Auto, Shading::Natural) {
            return;
        }
        let guess = match terrain.sea_m() {
            Some(sea_m) if *sea_m.start() < 0.0 => {
                "ground at 0 m and below is painted as sea; --sea-level off leaves it dry"
            }
            Some(_) => {
                "ground at 0 m is painted as sea, and lower ground as dry land; --sea-level 0 floods it all"
            }
            None if terrain.is_on_earth() && terrain.statistics().min_m < 0.0 => {
                "ground below 0 m is taken for dry land; --sea-level 0 floods it"
            }
            None => return,
        };
        super::notes::say(guess);
    }
}

impl FromStr for SeaLevel {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text, text.trim().parse::<f32>()) {
            ("auto", _) => Ok(Self::Auto),
            ("off", _) => Ok(Self::Off),
            (_, Ok(level_m @ -1e12..=1e12)) => Ok(Self::Metres(level_m)),
            _ => Err("expected a height in metres, auto or off"),
        }
    }
}

impl fmt::Display for SeaLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Off => f.write_str("off"),
            Self::Metres(level_m) => level_m.fmt(f),
        }
    }
}
