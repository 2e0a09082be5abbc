//! Parses the values of flags.

use geomip::Sun;
use geomip::glam::{DVec2, UVec2};

pub fn pose<P: std::str::FromStr<Err = geomip::ReadError>>(text: &str) -> Result<P, String> {
    text.parse().map_err(|error: geomip::ReadError| error.cause)
}

pub fn size(text: &str) -> Result<UVec2, String> {
    let sides =
        text.split_once(['x', 'X', '×']).map(|(w, h)| [w, h].map(|side| side.trim().parse()));
    match sides {
        Some([Ok(width @ 1..=65536), Ok(height @ 1..=65536)]) => Ok(UVec2::new(width, height)),
        _ => Err("expected a width and a height of 1 to 65536, such as 1280x720".into()),
    }
}

pub fn sun(text: &str) -> Result<Sun, String> {
    let angles = text.split_once(',').and_then(|(azimuth, elevation)| {
        within(-360.0, 360.0)(azimuth).ok().zip(within(0.0, 90.0)(elevation).ok())
    });
    let (azimuth, elevation) = angles
        .ok_or("expected an azimuth up to 360 and an elevation of 0 to 90, such as 240,15")?;
    Ok(Sun::new(azimuth as f32, elevation as f32))
}

pub fn lon_lat(text: &str) -> Result<DVec2, &'static str> {
    let degrees = |text, most: f64| within(-most, most)(text).ok();
    let place = text.split_once(',').and_then(|(x, y)| degrees(x, 360.0).zip(degrees(y, 90.0)));
    place.map(DVec2::from).ok_or("expected a longitude and a latitude, such as 6.86,45.83")
}

pub fn tile(text: &str) -> Result<u32, String> {
    text.parse()
        .ok()
        .filter(|n| [9, 17, 33, 65].contains(n))
        .ok_or("expected 9, 17, 33 or 65".into())
}

pub fn within(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| (low..=high).contains(number));
        number.ok_or_else(|| format!("expected a number from {low} to {high}"))
    }
}
