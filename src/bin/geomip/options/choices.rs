//! The values that flags choose among.

use clap::ValueEnum;

/// As the command line has it.
pub fn name(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

/// Declares a flag's values, each standing for the library's variant of the same name.
macro_rules! choices {
    ($name:ident { $($(#[$about:meta])* $variant:ident),+ $(,)? }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
        pub enum $name {
            $($(#[$about])* $variant),+
        }

        impl From<$name> for geomip::$name {
            fn from(choice: $name) -> Self {
                match choice {
                    $($name::$variant => Self::$variant),+
                }
            }
        }
    };
}

choices!(Method {
    /// Tiles at the coarsest level that keeps the error bound
    Geomip,
    /// Every cell in view, as a reference
    Full,
    /// Irregular patches, triangulated for the view
    Tin,
    /// A surface from a Delaunay pyramid, of a grid or of scattered points
    Pdt,
});
choices!(TinPoints {
    /// Refine each patch until --error holds
    Bounded,
    /// The paper's Algorithm 1; it bounds nothing
    Paper,
});
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

choices!(Vantage {
    /// One that shows the terrain well
    First,
    /// All of it, from the south and above
    Whole,
    /// All of it from straight above, as a map
    Top,
});
choices!(Select { Gpu, Cpu });
choices!(Grid {
    /// Distant tiles merge
    Tree,
    /// All tiles are one size, as in the papers
    Flat,
});
choices!(Morph { Distance, Time, Frames, Travel, Off });
choices!(Metric {
    /// Every sample, from the nearest point of the tile
    Bounded,
    /// The removed vertices, from the tile's centre; it bounds nothing
    #[value(name = "deboer")]
    DeBoer,
});
choices!(Shading {
    /// Sun, sky, shadows, haze and water
    Natural,
    /// One diffuse light on a flat background
    Plain,
    /// A map of grey relief
    Hillshade,
    /// A map of heights
    Elevation,
    /// A map of slopes
    Slope,
    /// A map of contour lines
    Contours,
    /// The level of each tile
    Levels,
    /// How far each tile has morphed
    Morph,
    /// The error of each pixel
    Error,
    /// The pages in use
    Pages,
});
