//! Colours as the web, Garmin and KML write them.

use crate::io::fault::excerpt;
use crate::overlay::feature::{Contents, Ink};

/// The commonest of CSS, which include all of Garmin's and Organic Maps' but their own shades.
const NAMES: &str = "aqua 0ff black 000 blue 00f brown a52a2a coral ff7f50 crimson dc143c cyan 0ff \
    darkblue 00008b darkcyan 008b8b darkgray a9a9a9 darkgreen 006400 darkmagenta 8b008b \
    darkorange ff8c00 darkred 8b0000 darkyellow 8b8b00 fuchsia f0f gold ffd700 gray 808080 \
    green 008000 indigo 4b0082 lightblue add8e6 lightgray d3d3d3 lightgreen 90ee90 lime 0f0 \
    magenta f0f maroon 800000 navy 000080 none 0000 olive 808000 orange ffa500 pink ffc0cb \
    purple 800080 red f00 silver c0c0c0 steelblue 4682b4 teal 008080 tomato ff6347 \
    transparent 0000 turquoise 40e0d0 violet ee82ee white fff yellow ff0";

/// The order of the channels in eight hexadecimal digits.
#[derive(Clone, Copy)]
pub(super) enum Order {
    /// The web's.
    Rgba,
    /// Android's, and so that of the apps that write GPX.
    Argb,
    /// KML's.
    Abgr,
}

/// A colour that cannot be read is noted, and left to the default.
pub(super) fn ink(text: &str, order: Order, contents: &mut Contents) -> Ink {
    let word = text.trim().to_ascii_lowercase().replace("grey", "gray");
    let mut names = NAMES.split(' ').skip_while(|name| *name != word);
    let named = names.nth(1).and_then(|digits| hexadecimal(digits, Order::Rgba));
    let found = hexadecimal(word.trim_start_matches('#'), order).or(named).or(function(&word));
    if found.is_none() && !word.is_empty() {
        contents.note(format!("colours such as {} are not known; write #rrggbb", excerpt(text)));
    }
    found.unwrap_or_default()
}

fn hexadecimal(digits: &str, order: Order) -> Option<Ink> {
    let digits: Vec<u8> =
        digits.chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect::<Option<_>>()?;
    let bytes: Vec<u8> = match digits.len() {
        3 | 4 => digits.iter().map(|digit| digit * 17).collect(),
        6 | 8 => digits.chunks(2).map(|pair| pair[0] * 16 + pair[1]).collect(),
        _ => return None,
    };
    let (rgb, alpha) = match (&bytes[..], order) {
        (&[b, g, r], Order::Abgr) | (&[r, g, b], _) => ([r, g, b], None),
        (&[r, g, b, a], Order::Rgba) | (&[a, r, g, b], Order::Argb) | (&[a, b, g, r], _) => {
            ([r, g, b], Some(a))
        }
        _ => return None,
    };
    Some(Ink { rgb: Some(rgb), opacity: alpha.map(|alpha| f32::from(alpha) / 255.0) })
}

/// `rgb(255, 0, 0)` or `rgba(255, 0, 0, 0.5)`.
fn function(text: &str) -> Option<Ink> {
    let inside = text.strip_prefix("rgba(").or(text.strip_prefix("rgb("))?.strip_suffix(')')?;
    let words = inside.split([',', ' ', '/']).filter(|word| !word.is_empty());
    let numbers: Vec<f32> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
    let (rgb, rest) = numbers.split_first_chunk::<3>()?;
    Some(Ink { rgb: Some(rgb.map(|it| it.round() as u8)), opacity: rest.first().copied() })
}
