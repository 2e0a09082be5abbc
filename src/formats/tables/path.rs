//! Poses as text, and camera paths: one pose a line.

use std::path::Path;
use std::str::FromStr;

use super::dialect::Dialect;
use super::records::{Record, records};
use crate::error::ReadError;
use crate::geo::Pose;
use crate::io::text::parse_number;

const COLUMNS: [&str; 6] = ["eye_x", "eye_y", "eye_z", "target_x", "target_y", "target_z"];
/// Further out, a pose could only be a mistake.
const FURTHEST_M: f64 = 1e13;

/// Reads `eye_x,eye_y,eye_z,target_x,target_y,target_z`.
impl FromStr for Pose {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self, ReadError> {
        let line = text.replace('\n', " ");
        let pose = lines(&line)
            .and_then(|mut lines| parse_pose(&lines.next().map_or(Vec::new(), |line| line.1)));
        pose.map_err(|cause| ReadError::new("the pose", cause))
    }
}

impl Pose {
    /// Reads a camera path: a text file with one pose a line.
    ///
    /// Titles, a header, blank lines and lines that start with `#` are passed over. A header that
    /// names all six columns may put them in any order, among others.
    pub fn read_path(path: impl AsRef<Path>) -> Result<Vec<Self>, ReadError> {
        let path = path.as_ref();
        let text = crate::io::text::read_text(path)?;
        parse_path(&text).map_err(|cause| ReadError::new(path.display(), cause))
    }
}

/// The records that are no comments, each with its fields.
fn lines(text: &str) -> Result<impl Iterator<Item = (Record<'_>, Vec<String>)>, String> {
    let dialect = Dialect::of(text).map_err(|fault| fault.to_string())?.map(|(dialect, _)| dialect);
    let records = records(text, dialect.map_or(',', |dialect| dialect.separator));
    Ok(records.filter(|record| !record.is_comment).map(move |record| {
        let fields = fields(&record, dialect);
        (record, fields)
    }))
}

/// Numbers come out in plain spelling. A line that is too short in the dialect is parted at every
/// mark, as in `1,2,3 4,5,6`.
fn fields(record: &Record, dialect: Option<Dialect>) -> Vec<String> {
    let mut fields: Vec<_> = match dialect.filter(|_| record.fields().count() >= COLUMNS.len()) {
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

fn parse_pose(fields: &[String]) -> Result<Pose, String> {
    if fields.len() != COLUMNS.len() {
        return Err(format!(
            "expected the 6 numbers {}, and found {}",
            COLUMNS.join(","),
            fields.len()
        ));
    }
    let mut numbers = [0.0; 6];
    for ((number, field), name) in numbers.iter_mut().zip(fields).zip(COLUMNS) {
        let parsed = parse_number(field).filter(|metres: &f64| metres.abs() <= FURTHEST_M);
        *number = parsed
            .ok_or_else(|| format!("{name} is {field:?}, not a number within ±{FURTHEST_M:e}"))?;
    }
    let [a, b, c, d, e, f] = numbers;
    if [a, b, c] == [d, e, f] {
        return Err("the eye and the target are the same point".into());
    }
    Ok(Pose::new([a, b, c], [d, e, f]))
}

fn parse_path(text: &str) -> Result<Vec<Pose>, String> {
    let mut poses = Vec::new();
    let mut header = None;
    for (Record { number, text: line, .. }, mut fields) in lines(text)? {
        if fields.is_empty() {
            continue;
        }
        // However it is parted, a line with this many numbers is no title.
        let numbers = words(line).filter(|word| parse_number(word).is_some()).count();
        if poses.is_empty() && numbers < 4 && 2 * numbers <= fields.len() {
            header = named_columns(&fields).map(|order| (order, fields.len())).or(header);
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
        return Err(format!("it holds no pose; each line should be {}", COLUMNS.join(",")));
    }
    Ok(poses)
}

fn named_columns(header: &[String]) -> Option<Vec<usize>> {
    let letters = |name: &str| name.to_lowercase().replace(['_', ' ', '-', '.'], "");
    COLUMNS
        .iter()
        .map(|name| header.iter().position(|field| letters(field) == letters(name)))
        .collect()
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
            assert_eq!(parse_path(text).unwrap(), expected, "{text}");
        }
        assert_eq!(expected[0].to_string().parse::<Pose>().unwrap(), expected[0]);
    }

    #[test]
    fn a_bad_line_is_named() {
        for (text, cause) in [
            ("1,2,3,4,5,6\n\n1,2,3,4,5", "line 3: expected the 6 numbers"),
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
            let message = parse_path(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
