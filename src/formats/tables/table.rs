//! Tables of numbers in text: XYZ and CSV, with any usual separator, title, header and comments.

use std::path::Path;

use glam::DVec3;

use super::dialect::{Dialect, TRIAL_LINES, is_comment};
use crate::io::fault::{Result, excerpt, refuse};
use crate::io::text::{self, parse_height, parse_number};

/// Rows of so many numbers are rows of a grid, and not points with attributes.
const MATRIX_COLUMNS: usize = 16;

/// Positions with heights, in the file's order and units.
#[derive(Debug, Clone, Default)]
pub(crate) struct Points {
    /// East, north and up. Up is NaN where the height is missing.
    pub points: Vec<DVec3>,
    /// Whether the header calls the positions longitude and latitude.
    pub geographic: bool,
    /// The metres in a unit of height, if the header names one.
    pub vertical_m: Option<f64>,
}

pub(crate) enum Table {
    Points(Points),
    /// Heights alone, a line for each row.
    Matrix {
        width: usize,
        heights: Vec<f32>,
    },
}

/// Which columns hold what.
struct Columns {
    xyz: [usize; 3],
    named: bool,
    geographic: bool,
    vertical_m: Option<f64>,
}

impl Columns {
    /// By the names in a header, or else the first three from `first` on.
    fn of(header: &[&str], first: usize) -> Self {
        let find = |names: &[&str]| {
            names.iter().find_map(|name| {
                let mut words =
                    header.iter().map(|field| field.split(|c: char| !c.is_alphabetic()));
                words.position(|mut words| words.any(|word| word.to_lowercase() == *name))
            })
        };
        let plane = find(&["x", "easting", "east", "rechtswert"])
            .zip(find(&["y", "northing", "north", "hochwert"]));
        let globe = find(&["longitude", "lon", "long", "lng"]).zip(find(&["latitude", "lat"]));
        let up = find(&["z", "elevation", "elev", "height", "altitude", "alt", "ele", "h", "höhe"]);
        let axes = plane.or(globe).filter(|(x, y)| x != y);
        let (x, y) = axes.unwrap_or((first, first + 1));
        let free = |column: &usize| ![x, y].contains(column);
        let after = (x.max(y) + 1..header.len()).chain(first..).find(free);
        let z = up.filter(free).or(after).unwrap_or(first + 2);
        let unit = header.get(z).and_then(|name| name.rsplit_once(['(', '[', '_']));
        Self {
            xyz: [x, y, z],
            named: axes.is_some(),
            geographic: plane.is_none() && globe.is_some(),
            vertical_m: unit.and_then(|(_, unit)| {
                crate::formats::sidecars::crs::unit_by_name(unit.trim_end_matches([')', ']']))
            }),
        }
    }
}

pub(crate) fn read(path: &Path) -> Result<Table> {
    parse(&text::read(path)?)
}

/// A line with its number, counted from 1.
type Line<'a> = (usize, &'a str);

fn parse(text: &str) -> Result<Table> {
    let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;|\"\0".contains(c));
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line));
    let data = lines.clone().filter(|(_, line)| !is_comment(line));
    let mut trial: Vec<_> = data.clone().take(TRIAL_LINES).map(|(_, line)| line).collect();
    let Some(dialect) = Dialect::of(&trial)? else {
        let start = excerpt(trial.first().unwrap_or(&""));
        refuse!("it is no ESRI ASCII grid and has no lines of x, y and z: it starts with {start}");
    };
    trial.retain(|line| dialect.is_data(line));

    // A title can hold numbers too, but seldom in the same places as the data. A line with just
    // one word too many is damaged data, and must not be skipped.
    let usual = dialect.shape(trial[trial.len() / 2]);
    let starts_data = |(_, line): &Line| {
        let own = dialect.shape(line);
        let differences = own.iter().zip(&usual).filter(|(own, usual)| own != usual).count();
        let numbers =
            dialect.fields(line).filter(|field| dialect.number(field, parse_number).is_some());
        own.len() == usual.len() && differences <= 1 && numbers.count() >= 2
            || !own.contains(&false) && dialect.is_data(line)
    };
    let Some((mut start, first_line)) = data.clone().find(starts_data) else {
        refuse!("it has no lines of x, y and z");
    };
    let above = lines.take_while(|(number, _)| *number < start);
    let headers: Vec<_> = above.map(|(_, line)| header_fields(dialect, line)).collect();

    // R and pandas write a header whose first name is empty above a column of row numbers.
    let mut first = usual.iter().position(|&number| number).unwrap_or(0);
    let mut fields = dialect.fields(first_line);
    if fields.next() == Some("") && fields.zip(0..).all(|(field, i)| field.parse() == Ok(i)) {
        (first, start) = (1, start + 1);
    } else if headers.last().is_some_and(|names| names.len() == usual.len() && names[0].is_empty())
    {
        first = 1;
    }
    let mut fitting = headers.iter().rev().filter(|names| (3..=usual.len()).contains(&names.len()));
    let header = fitting.find(|names| Columns::of(names, first).named);
    // A header that is repeated, as in files that were joined, is no data.
    let data = data.filter(|(number, line)| {
        *number >= start
            && !(line.contains(char::is_alphabetic)
                && header == Some(&header_fields(dialect, line)))
    });

    let width = trial.iter().map(|line| width_of(dialect, line)).max().unwrap_or(0);
    let heights = width.saturating_sub(first);
    let is_squarish = heights > 4 && (heights / 2 + 1..=2 * heights).contains(&trial.len());
    match header {
        None if heights >= MATRIX_COLUMNS || is_squarish => matrix(data, dialect, first),
        Some(names) if names.len() < width && dialect.separator == ',' => refuse!(
            "its header names {} columns, but its lines have {width}; if it has decimal commas, \
             it must part its columns with semicolons or tabs",
            names.len()
        ),
        _ => points(data, dialect, &Columns::of(header.map_or(&[], Vec::as_slice), first)),
    }
}

/// The names in a header. Between spaces, a unit in brackets is no column of its own.
fn header_fields(dialect: Dialect, line: &str) -> Vec<&str> {
    let fields = dialect.fields(line.trim_start_matches(['#', '%', '/', '!', ' ']));
    fields.filter(|field| dialect.separator != ' ' || !field.starts_with(['(', '['])).collect()
}

/// The fields of a line, without empty ones at its end.
fn width_of(dialect: Dialect, line: &str) -> usize {
    let fields = (1..).zip(dialect.fields(line));
    fields.filter(|(_, field)| !field.is_empty()).last().map_or(0, |(count, _)| count)
}

fn points<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    dialect: Dialect,
    columns: &Columns,
) -> Result<Table> {
    let Columns { xyz, geographic, vertical_m, .. } = *columns;
    let needed = xyz.iter().fold(0, |most, column| most.max(column + 1));
    let mut points = Vec::new();
    for (number, line) in lines {
        let mut point = [None; 3];
        for (column, field) in dialect.fields(line).enumerate().take(needed) {
            if let Some(axis) = xyz.iter().position(|&wanted| wanted == column) {
                let value = dialect.number(field, parse_height);
                point[axis] = value.filter(|value| axis == 2 || value.is_finite());
                if point[axis].is_none() {
                    refuse!("line {number}: {} is not a number", excerpt(field));
                }
            }
        }
        let [Some(x), Some(y), Some(z)] = point else {
            refuse!("line {number} is cut off: {} does not hold x, y and z", excerpt(line));
        };
        points.push(DVec3::new(x, y, z));
    }
    Ok(Table::Points(Points { points, geographic, vertical_m }))
}

/// A matrix in the columns from `first` on.
fn matrix<'a>(
    lines: impl Iterator<Item = Line<'a>> + Clone,
    dialect: Dialect,
    first: usize,
) -> Result<Table> {
    let width = lines.clone().map(|(_, line)| width_of(dialect, line)).max().unwrap_or(0);
    let width = width.saturating_sub(first);
    let mut values = Vec::new();
    for (number, line) in lines {
        let mut fields = dialect.fields(line).skip(first);
        for _ in 0..width {
            let Some(field) = fields.next() else {
                refuse!(
                    "line {number} is cut off: it has fewer than the {width} heights of another"
                );
            };
            let Some(value) = dialect.number(field, parse_height) else {
                refuse!("line {number}: {} is not a number", excerpt(field));
            };
            values.push(value);
        }
    }
    if width < 3 || values.len() < 2 * width {
        refuse!("it is cut off: it has too few lines for a matrix of heights");
    }
    // Spreadsheets put x above the columns and y before the rows, and leave the corner empty.
    let (xs, rows) = (&values[1..width], values[width..].chunks(width));
    let ys: Vec<_> = rows.clone().map(|row| row[0]).collect();
    let one_plane = is_even(&values[width..2 * width]);
    if values[0].is_nan() && is_even(xs) && is_even(&ys) && !one_plane {
        let points =
            rows.flat_map(|row| xs.iter().zip(&row[1..]).map(|(&x, &z)| DVec3::new(x, row[0], z)));
        return Ok(Table::Points(Points { points: points.collect(), ..Points::default() }));
    }
    Ok(Table::Matrix { width, heights: values.into_iter().map(|value| value as f32).collect() })
}

/// Whether the values rise or fall in equal steps.
fn is_even(values: &[f64]) -> bool {
    let [first, second, ..] = *values else { return false };
    let step = second - first;
    values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 0.1 * step.abs())
}
