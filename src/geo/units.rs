//! Units of length and of angle.

const FOOT_M: f64 = 0.3048;
pub(super) const US_SURVEY_FOOT_M: f64 = 1200.0 / 3937.0;

/// What one unit of a file's x and y is.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Unit {
    #[default]
    Unknown,
    Degrees(f64),
    Metres(f64),
}

impl Unit {
    /// Files round a degree to as few as four digits.
    pub(super) fn from_radians(radians: f64) -> Self {
        let degrees = radians.to_degrees();
        Self::Degrees(if (degrees - 1.0).abs() < 1e-3 { 1.0 } else { degrees })
    }

    pub(super) fn from_angle_code(code: u16) -> Self {
        Self::Degrees(match code {
            9101 => 1f64.to_degrees(),
            9103 => 1.0 / 60.0,
            9104 => 1.0 / 3600.0,
            9105 | 9106 => 0.9,
            _ => 1.0,
        })
    }

    /// In degrees or in metres.
    pub(super) fn size(self) -> f64 {
        match self {
            Self::Unknown => 1.0,
            Self::Degrees(size) | Self::Metres(size) => size,
        }
    }

    /// Whether it is one of the many feet.
    pub fn is_foot(self) -> bool {
        matches!(self, Self::Metres(metres) if (metres - FOOT_M).abs() < 1e-4)
    }

    /// Whether they are the same but for rounding. Two feet differ by a part in a million.
    pub(super) fn is_like(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
            && (self.size() / other.size() - 1.0).abs() < 1e-7
    }
}

/// The metres in a unit of length with this EPSG code.
pub(super) fn by_code(code: u16) -> Option<f64> {
    // The older surveys each had their own yard, and with it a foot, a chain and a link.
    let of_yard =
        |yard_m: f64, first: u16| yard_m * [1.0, 1.0 / 3.0, 22.0, 0.22][usize::from(code - first)];
    Some(match code {
        1025 => 0.001,
        1033 => 0.01,
        9001 => 1.0,
        9002 => FOOT_M,
        9003 => US_SURVEY_FOOT_M,
        9005 => 0.304_797_265_4,
        9014 => 6.0 * FOOT_M,
        9030 => 1852.0,
        9031 => 1.000_013_596_5,
        9033 => 66.0 * US_SURVEY_FOOT_M,
        9034 => 0.66 * US_SURVEY_FOOT_M,
        9035 => 5280.0 * US_SURVEY_FOOT_M,
        9036 => 1000.0,
        9037 => 0.914_391_796_2,
        9038 | 9039 => of_yard(0.914_391_796_2, 9036),
        9040..=9043 => of_yard(36.0 / 39.370_147, 9040),
        9050..=9053 => of_yard(0.914_399_2, 9050),
        9060..=9063 => of_yard(36.0 / 39.370_113, 9060),
        9070 => 0.914_402_5 / 3.0,
        9080 => 12.0 / 39.370_142,
        9081 => 0.304_798_41,
        9082 => 0.304_799_6,
        9083 => 0.304_799_5,
        9084 => 36.0 / 39.370_142,
        9085 => 0.914_395_23,
        9086 => 0.914_398_8,
        9087 => 0.914_398_5,
        9093 => 5280.0 * FOOT_M,
        9094 => 0.304_799_710_181_509,
        9095 => 0.304_800_749_1,
        9096 => 3.0 * FOOT_M,
        9097 | 9098 => of_yard(3.0 * FOOT_M, 9095),
        9099 => 0.914_398,
        9300..=9302 => of_yard(0.914_398, 9299),
        _ => return None,
    })
}

/// The metres in a unit of length with this name.
pub(crate) fn by_name(name: &str) -> Option<f64> {
    let name = name.trim().to_lowercase();
    let feet = ["foot", "feet", "ft"].iter().any(|word| name.contains(word));
    Some(match name.trim_end_matches('s') {
        _ if feet && (name.contains("us") || name.contains("survey")) => US_SURVEY_FOOT_M,
        _ if feet => FOOT_M,
        "m" | "metre" | "meter" => 1.0,
        "dm" | "decimetre" | "decimeter" => 0.1,
        "cm" | "centimetre" | "centimeter" => 0.01,
        "mm" | "millimetre" | "millimeter" => 0.001,
        "km" | "kilometre" | "kilometer" => 1000.0,
        "inch" | "inche" => FOOT_M / 12.0,
        "yd" | "yard" => 3.0 * FOOT_M,
        "fath" | "fathom" => 6.0 * FOOT_M,
        _ => return None,
    })
}
