//! Poses as text, and camera paths: one pose a line.

use std::path::Path;
use std::str::FromStr;

use glam::DVec3;

use super::dialect::Dialect;
use super::records::{Record, records};
use crate::error::ReadError;
use crate::geo::{GeoPose, Pose};
use crate::io::text::{self, parse_number};

const COLUMNS: [&str; 6] = ["eye_x", "eye_y", "eye_z", "target_x", "target_y", "target_z"];
/// Each with the other names that it goes by in a header.
const GEO_COLUMNS: [&[&str]; 5] = [
    &["lon", "long", "lng", "longitude"],
    &["lat", "latitude"],
    &["height", "heightm", "alt", "altitude"],
    &["heading"],
    &["pitch"],
];
/// Further out, a pose could only be a mistake.
const FURTHEST_M: f64 = 1e13;

/// A pose of either kind, as the columns of a line.
trait Row: Sized {
    /// Each column's names, the usual one first.
    fn columns() -> Vec<&'static [&'static str]>;

    /// As many as there are columns, all finite.
    fn from_numbers(numbers: &[f64]) -> Result<Self, String>;

    fn header() -> String {
        Vec::from_iter(Self::columns().iter().map(|names| names[0])).join(",")
    }
}

impl Row for Pose {
    fn columns() -> Vec<&'static [&'static str]> {
        COLUMNS.chunks(1).collect()
    }

    fn from_numbers(numbers: &[f64]) -> Result<Self, String> {
        let [eye, target] = [0, 3].map(|first| DVec3::from_slice(&numbers[first..]));
        if eye == target {
            return Err("the eye and the target are the same point".into());
        }
        Ok(Self::new(eye, target))
    }
}

impl Row for GeoPose {
    fn columns() -> Vec<&'static [&'static str]> {
        GEO_COLUMNS.into()
    }

    fn from_numbers(numbers: &[f64]) -> Result<Self, String> {
        for (column, limit) in [(0, 360.0), (1, 90.0), (4, 90.0)] {
            let (name, degrees) = (GEO_COLUMNS[column][0], numbers[column]);
            if degrees.abs() > limit {
                return Err(format!(
                    "{name} is {degrees}, not within ±{limit} degrees; the order is {}",
                    Self::header()
                ));
            }
        }
        Ok(Self::new(numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]))
    }
}

/// Reads `eye_x,eye_y,eye_z,target_x,target_y,target_z`.
impl FromStr for Pose {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self, ReadError> {
        parse_line(text)
    }
}

/// Reads `lon,lat,height,heading,pitch`.
impl FromStr for GeoPose {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self, ReadError> {
        parse_line(text)
    }
}

impl Pose {
    /// Reads a camera path: a text file with one pose a line.
    ///
    /// Titles, a header, blank lines and lines that start with `#` are passed over. A header that
    /// names all six columns may put them in any order, among others.
    pub fn read_path(path: impl AsRef<Path>) -> Result<Vec<Self>, ReadError> {
        read(path.as_ref(), parse_path)
    }
}

impl GeoPose {
    /// Reads a camera path whose header names `lon,lat,height,heading,pitch`, in any order and among
    /// other columns. `None` if it has no such header, and so is one for [`Pose::read_path`].
    pub fn read_path(path: impl AsRef<Path>) -> Result<Option<Vec<Self>>, ReadError> {
        read(path.as_ref(), parse_geo_path)
    }
}

fn read<T>(path: &Path, parse: fn(&str) -> Result<T, String>) -> Result<T, ReadError> {
    let text = text::read(path).map_err(|fault| fault.named(path.display()))?;
    parse(&text).map_err(|cause| ReadError::new(path.display(), cause))
}

fn parse_line<R: Row>(text: &str) -> Result<R, ReadError> {
    let line = text.replace('\n', " ");
    let pose = lines(&line, R::columns().len())
        .and_then(|mut lines| parse_pose(&lines.next().map_or(Vec::new(), |line| line.1)));
    pose.map_err(|cause| ReadError::new("the pose", cause))
}

/// The records that are no comments, each with its fields.
fn lines(
    text: &str,
    columns: usize,
) -> Result<impl Iterator<Item = (Record<'_>, Vec<String>)>, String> {
    let dialect = Dialect::of(text).map_err(|fault| fault.to_string())?.map(|(dialect, _)| dialect);
    let records = records(text, dialect.map_or(',', |dialect| dialect.separator));
    Ok(records.filter(|record| !record.is_comment).map(move |record| {
        let fields = fields(&record, dialect, columns);
        (record, fields)
    }))
}

/// Numbers come out in plain spelling. A line that is too short in the dialect is parted at every
/// mark, as in `1,2,3 4,5,6`.
fn fields(record: &Record, dialect: Option<Dialect>, columns: usize) -> Vec<String> {
    let mut fields: Vec<_> = match dialect.filter(|_| record.fields().count() >= columns) {
        Some(dialect) => {
            let number = |field| dialect.number(field, parse_number).filter(|n| n.is_finite());
            let plain = |field| number(field).map_or(String::from(field), |n| n.to_string());
            record.fields().map(|field| plain(field.trim_end_matches([',', ';']))).collect()
        }
        None => words(record.text).map(String::from).collect(),
    };
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || ",;|\"".contains(c)).filter(|word| !word.is_empty())
}

fn parse_pose<R: Row>(fields: &[String]) -> Result<R, String> {
    let columns = R::columns();
    if fields.len() != columns.len() {
        let (count, found) = (columns.len(), fields.len());
        let mut cause = format!("expected the {count} numbers {}, and found {found}", R::header());
        if count == COLUMNS.len() && (4..count).contains(&found) {
            cause += &format!(
                "; a pose in degrees goes to --camera, or under the header {}",
                GeoPose::header()
            );
        }
        return Err(cause);
    }
    let number = |(field, names): (&String, &[&str])| {
        let parsed = parse_number(field).filter(|metres: &f64| metres.abs() <= FURTHEST_M);
        parsed.ok_or_else(|| {
            format!("{} is {field:?}, not a number within ±{FURTHEST_M:e}", names[0])
        })
    };
    R::from_numbers(&fields.iter().zip(columns).map(number).collect::<Result<Vec<_>, _>>()?)
}

/// However it is parted, a line with many numbers is no title.
fn is_title(line: &str, fields: &[String]) -> bool {
    let numbers = words(line).filter(|word| parse_number(word).is_some()).count();
    numbers < 4 && 2 * numbers <= fields.len()
}

/// A header that names the columns of a pose in metres too stands for those.
fn parse_geo_path(text: &str) -> Result<Option<Vec<GeoPose>>, String> {
    let titles =
        lines(text, GEO_COLUMNS.len())?.take_while(|(line, fields)| is_title(line.text, fields));
    let titles: Vec<_> = titles.map(|(_, fields)| fields).collect();
    let is_geo = titles.iter().any(|it| named_columns::<GeoPose>(it).is_some())
        && titles.iter().all(|it| named_columns::<Pose>(it).is_none());
    is_geo.then(|| parse_path(text)).transpose()
}

fn parse_path<R: Row>(text: &str) -> Result<Vec<R>, String> {
    let mut poses = Vec::new();
    let mut header = None;
    for (Record { number, text: line, .. }, mut fields) in lines(text, R::columns().len())? {
        if fields.is_empty() {
            continue;
        }
        if poses.is_empty() && is_title(line, &fields) {
            header = named_columns::<R>(&fields).map(|order| (order, fields.len())).or(header);
            continue;
        }
        if let Some((order, named)) = &header {
            if fields.len() > *named {
                return Err(format!(
                    "line {number}: the header names {named} columns, and this line has {}; \
                     numbers with commas in them need semicolons or tabs between them",
                    fields.len()
                ));
            }
            fields = order.iter().filter_map(|&column| fields.get(column).cloned()).collect();
        }
        poses.push(parse_pose(&fields).map_err(|cause| format!("line {number}: {cause}"))?);
    }
    if poses.is_empty() {
        return Err(format!("it holds no pose; each line should be {}", R::header()));
    }
    Ok(poses)
}

fn named_columns<R: Row>(header: &[String]) -> Option<Vec<usize>> {
    let letters = |name: &str| name.to_lowercase().replace(['_', ' ', '-', '.'], "");
    let column = |name: &&str| header.iter().position(|field| letters(field) == letters(name));
    R::columns().iter().map(|names| names.iter().find_map(column)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_ways_to_write_a_path_read_the_same() {
        let expected =
            [Pose::new([1.5, -2.0, 3.0], [4.0, 5.0, 6e3]), Pose::new([0.0; 3], [1.0; 3])];
        for text in [
            "1.5,-2,3,4,5,6000\n0,0,0,1,1,1",
            "Flight 7\r\nx,y,z,tx,ty,tz\r\n\r\n 1.5, -2, 3, 4, 5, 6e3,\r\n# back\r\n,,,,,\r\n0 0 0  1 1 1\r\n",
            "```\n1.5,-2,3,4,5,\"6,000.0\"\n0,0,0 1,1,1\n```",
            "eye_x,eye_y,eye_z,target_x,target_y,target_z,\"a\nnote\"\n1.5,-2,3,4,5,6e3,\"up\n\n# 2, 3\"\n0,0,0,1,1,1,",
            "1,5;-2;3;4;5;6 000,0\n0;0;0;1;1;1",
            "1,5;-2;3;4;5;6000\n\"0\";\"0\";\"0\";\"1\";\"1\";\"1\"",
            "frame\tTarget X\tTarget Y\tTarget Z\tEye X\tEye Y\tEye Z\n1\t4\t5\t6000\t1,5\t-2\t3\n2\t1\t1\t1\t0\t0\t0",
        ] {
            assert_eq!(parse_path::<Pose>(text).unwrap(), expected, "{text}");
        }
        assert_eq!(expected[0].to_string().parse::<Pose>().unwrap(), expected[0]);
    }

    #[test]
    fn a_header_says_that_a_path_is_in_degrees() {
        let expected = GeoPose::new(6.5, -45.0, 3e3, 350.0, -5.0);
        for text in [
            "lon,lat,height,heading,pitch\n6.5,-45,3000,350,-5",
            "Flight 7\r\n\r\nLatitude;Longitude;Altitude;Pitch;Heading;Roll\r\n-45;6,5;3000;-5;350;0\r\n",
            "lon lat height heading pitch\n# out\n6.5 -45 3e3 350 -5\n",
        ] {
            assert_eq!(parse_geo_path(text), Ok(Some(vec![expected])), "{text}");
        }
        assert_eq!(expected.to_string().parse::<GeoPose>().unwrap(), expected);
        let both = format!("{},{}\n1,2,3,4,5,6,7,8,9,10,11", Pose::header(), GeoPose::header());
        assert_eq!([both.as_str(), "6.5,45,3000,350,-5"].map(parse_geo_path), [Ok(None), Ok(None)]);
        for (line, cause) in [
            ("45,120,0,0,0", "line 2: lat is 120"),
            ("1,2,3,4,91", "pitch is 91"),
            ("1,2,3,4", "5 numbers"),
        ] {
            let message = parse_geo_path(&format!("{}\n{line}", GeoPose::header())).unwrap_err();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn a_bad_line_is_named() {
        for (text, cause) in [
            ("1,2,3,4,5,6\n\n1,2,3,4,5", "line 3: expected the 6 numbers"),
            ("lon,lat,height,pitch\n1,2,3,4", "under the header lon,lat,height,heading,pitch"),
            ("1,2,3", "line 1: expected the 6 numbers"),
            ("1,2,x,4,5,6", "line 1: eye_z is \"x\""),
            ("1,2,3,4,5,nan", "line 1: target_z is \"nan\""),
            ("1,,3,4,5,6", "line 1: eye_y is \"\""),
            ("1,2,3,4,5,6\nthe end", "line 2"),
            ("1,2,3,1,2,3", "the same point"),
            ("#DIV/0!,2,3,4,5,6", "line 1: eye_x"),
            ("eye_x,eye_y,eye_z,target_x,target_y,target_z\n1,2,3,4,5,6,5", "names 6 columns"),
            ("1,2,3,4,5,\"6,000\"", "ambiguous"),
            ("a header\n", "no pose"),
        ] {
            let message = parse_path::<Pose>(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
