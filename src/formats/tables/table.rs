//! Tables of numbers in text: XYZ and CSV, with any usual separator, title, header and comments.

use std::path::Path;

use glam::DVec3;

use super::columns::{Columns, Trial, position};
use super::dialect::Dialect;
use super::names::{Name, is_unit};
use super::records::{Record, records};
use crate::io::fault::{Result, excerpt, refuse};
use crate::io::text::{self, parse_height, parse_number};

/// What starts a row that sums up others.
const SUMS: [&str; 10] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "sums",
    "summe",
    "gesamt",
    "somme",
    "suma",
];
/// What starts such a row below the data. Among the data, these may be the names of points.
const SUMMARIES: [&str; 11] = [
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "minimum",
    "max",
    "maximum",
    "count",
    "std",
    "mittelwert",
];

const WKT_ADVICE: &str = "its positions are in well-known text; export them as columns, which in \
                          QGIS and ogr2ogr is GEOMETRY=AS_XYZ";

/// How many records above the data are searched for the header.
const MAX_TITLES: usize = 100;

/// Rows of so many numbers are rows of a grid, and not points with attributes.
const MATRIX_COLUMNS: usize = 16;

/// Positions with heights, in the file's order and units.
#[derive(Debug, Clone, Default)]
pub(super) struct Points {
    /// East, north and up. Up is NaN where the height is missing.
    pub points: Vec<DVec3>,
    /// Whether the header calls the positions longitude and latitude.
    pub geographic: bool,
    /// The metres in a unit of position and in a unit of height, where the header names them.
    pub horizontal_m: Option<f64>,
    pub vertical_m: Option<f64>,
    pub notes: Vec<String>,
}

pub(super) enum Table {
    Points(Points),
    /// Heights alone, a line for each row.
    Matrix {
        width: usize,
        heights: Vec<f32>,
    },
}

/// `chosen` are the user's columns of east, north and up.
pub(super) fn read(path: &Path, chosen: Option<&[String; 3]>) -> Result<Table> {
    parse(&text::read(path)?, chosen)
}

fn parse(text: &str, chosen: Option<&[String; 3]>) -> Result<Table> {
    let Some((dialect, sample)) = Dialect::of(text)? else {
        if records(text, ' ').take(3).any(|record| holds_point_in_wkt(record.text)) {
            refuse!("{WKT_ADVICE}");
        }
        let start = records(text, ' ').find(|record| !record.is_comment);
        let start = excerpt(start.map_or("", |record| record.text));
        refuse!("it is no ESRI ASCII grid and has no lines of x, y and z: it starts with {start}");
    };
    let all = || records(text, dialect.separator);
    let (usual, trial) = (dialect.shape(&sample[sample.len() / 2]), Trial::new(&sample, dialect));
    let Some(first_record) = all().find(|record| starts_data(record, dialect, &usual, &trial))
    else {
        refuse!("it has no lines of x, y and z");
    };
    let mut start = first_record.number;
    let above: Vec<_> = all().take_while(|record| record.number < start).collect();
    let above = &above[above.len().saturating_sub(MAX_TITLES)..];

    // R and pandas write a header whose first name is empty above a column of row numbers.
    let mut first = usual.iter().position(|&number| number).unwrap_or(0);
    let mut fields = first_record.fields();
    if fields.next() == Some("") && fields.zip(0..).all(|(field, i)| field.parse() == Ok(i)) {
        (first, start) = (1, start + 1);
    } else if above.last().is_some_and(|names| {
        names.fields().count() == usual.len() && names.fields().next() == Some("")
    }) {
        first = 1;
    }
    let sample: Vec<_> = sample.into_iter().filter(|record| record.number >= start).collect();
    let trial = Trial::new(&sample, dialect);
    let width = sample.iter().map(width_of).max().unwrap_or(0);
    let (repeated, header) = header(above, dialect, &trial, width, chosen).unzip();
    let header = header.unwrap_or_default();
    let is_named = trial.axes(&header).is_some();

    // A header that is repeated, as in files that were joined, is no data.
    let data = || {
        all().filter(|record| {
            record.number >= start
                && !record.is_comment
                && (record.starts_with_digit()
                    || !repeated.is_some_and(|header| record.fields().eq(header.fields())))
        })
    };
    let heights = width.saturating_sub(first);
    let is_squarish = heights > 4 && (heights / 2 + 1..=2 * heights).contains(&sample.len());
    let is_described = trial.is_described(first);
    if chosen.is_none() && !is_named && !is_described && (heights >= MATRIX_COLUMNS || is_squarish)
    {
        return matrix(data, dialect, first);
    }
    if is_named && header.len() < width && dialect.separator == ',' {
        refuse!(
            "its header names {} columns, but its lines have {width}; if it has decimal commas, \
             it must part its columns with semicolons or tabs",
            header.len()
        );
    }
    if chosen.is_none() && !is_named && holds_point_in_wkt(first_record.text) {
        refuse!("{WKT_ADVICE}");
    }
    let whole = |column| {
        let number = |record: Record| dialect.number(record.fields().nth(column)?, parse_number);
        data().filter_map(number).filter(|number| number.is_finite()).collect()
    };
    let columns = match chosen {
        Some(chosen) => Columns::chosen(chosen, &header, &trial)?,
        None => Columns::guessed(&header, &trial, first, whole)?,
    };
    points(data(), dialect, columns).map(Table::Points)
}

fn holds_point_in_wkt(text: &str) -> bool {
    let marks = ["POINT (", "POINT(", "POINT Z", "POINTZ (", "Point (", "PointZ ("];
    marks.iter().any(|mark| text.contains(mark))
}

/// A title can hold numbers too, but seldom in the same places as the data. A line with just one
/// word too many is damaged data, and must not be skipped.
fn starts_data(record: &Record, dialect: Dialect, usual: &[bool], trial: &Trial) -> bool {
    let own = dialect.shape(record);
    let differences = own.iter().zip(usual).filter(|(own, usual)| own != usual).count();
    // Remarks may be missing, or be several words between spaces.
    let differs_in_remarks = || {
        let is_number = |&column: &usize| own.get(column) == Some(&true);
        trial.has_words() && trial.numeric().skip(1).take(3).all(|column| is_number(&column))
    };
    !record.is_comment
        && (own.len() == usual.len() && differences <= 1 && dialect.count_numbers(record) >= 2
            || dialect.is_data(record) && (!own.contains(&false) || differs_in_remarks()))
}

/// The last record above the data that names the columns sought, or else that has a name for each.
fn header<'a, 'b>(
    above: &'b [Record<'a>],
    dialect: Dialect,
    trial: &Trial,
    width: usize,
    chosen: Option<&[String; 3]>,
) -> Option<(&'b Record<'a>, Vec<Name>)> {
    // Between spaces, any sentence would pass for a header with more names than the data has.
    let most = if dialect.separator == ' ' { width } else { usize::MAX };
    let fitting = (0..above.len()).rev().filter_map(|index| {
        let names = names(&above[index], above.get(index + 1), dialect, trial, width);
        (3..=most).contains(&names.len()).then_some((&above[index], names))
    });
    let is_sought = |names: &[Name]| match chosen {
        Some(chosen) if chosen.iter().any(|name| position(names, name).is_some()) => true,
        _ => trial.axes(names).is_some(),
    };
    let named = fitting.clone().find(|(_, names)| is_sought(names));
    named.or_else(|| fitting.take(1).find(|(it, names)| names.len() == width && !it.is_comment))
}

/// The names in a header, with the units that follow them in brackets or stand in the line `below`.
fn names(
    record: &Record,
    below: Option<&Record>,
    dialect: Dialect,
    trial: &Trial,
    width: usize,
) -> Vec<Name> {
    let (mut names, mut in_brackets): (Vec<String>, _) = (Vec::new(), false);
    for field in record.fields() {
        in_brackets |= dialect.separator == ' ' && field.starts_with(['(', '[']);
        match names.last_mut().filter(|_| in_brackets) {
            Some(name) => *name += &format!(" {field}"),
            None => names.push(field.into()),
        }
        in_brackets &= !field.contains([')', ']']);
    }
    if let Some(below) = below.filter(|below| below.fields().count() == names.len()) {
        let units = names.iter_mut().zip(below.fields()).filter(|(_, unit)| is_unit(unit));
        units.for_each(|(name, unit)| *name += &format!(" {unit}"));
    }
    // R names its rows in quotes, and gives that column no name.
    if names.len() + 1 == width && record.text.starts_with('"') && trial.has_row_names() {
        names.insert(0, String::new());
    }
    names.iter().map(|name| Name::new(name)).collect()
}

/// The fields of a record, without empty ones at its end.
fn width_of(record: &Record) -> usize {
    let fields = (1..).zip(record.fields());
    fields.filter(|(_, field)| !field.is_empty()).last().map_or(0, |(count, _)| count)
}

fn points<'a>(
    records: impl Iterator<Item = Record<'a>>,
    dialect: Dialect,
    columns: Columns,
) -> Result<Points> {
    let Columns { xyz, geographic, horizontal_m, vertical_m, is_depth, mut notes } = columns;
    let (mut points, mut summaries) = (Vec::new(), Vec::new());
    let (mut sums, mut placeless, mut last) = (Vec::new(), Vec::new(), 0);
    for record in records {
        let label = match record.starts_with_digit() {
            true => "",
            false => record.fields().find(|field| !field.is_empty()).unwrap_or(""),
        };
        let label = label.trim_end_matches(':');
        let is_in = |labels: &[&str]| labels.iter().any(|known| known.eq_ignore_ascii_case(label));
        if label.starts_with(char::is_alphabetic) && is_in(&SUMS) {
            sums.push(record.number);
        } else if label.starts_with(char::is_alphabetic) && is_in(&SUMMARIES) {
            summaries.push(record);
        } else {
            last = record.number;
            for record in summaries.drain(..).chain([record]) {
                match point(&record, dialect, xyz)? {
                    Some(point) => points.push(point),
                    None => placeless.push(record.number),
                }
            }
        }
    }
    sums.extend(summaries.iter().map(|record| record.number));
    if ends_with_sum(&points) {
        points.pop();
        sums.push(last);
    }
    for (numbers, why) in [(sums, "summing up others"), (placeless, "having no position")] {
        notes.extend(numbers.iter().min().map(|first| match numbers.len() - 1 {
            0 => format!("line {first} is left out as {why}"),
            others => format!("line {first} and {others} more are left out as {why}"),
        }));
    }
    if is_depth {
        points.iter_mut().for_each(|point| point.z = 0.0 - point.z);
    }
    Ok(Points { points, geographic, horizontal_m, vertical_m, notes })
}

/// `None` if its x and y are both left empty.
fn point(record: &Record, dialect: Dialect, xyz: [usize; 3]) -> Result<Option<DVec3>> {
    let mut found = [None; 3];
    for (column, field) in record.fields().enumerate().take(xyz[0].max(xyz[1]).max(xyz[2]) + 1) {
        if let Some(axis) = xyz.iter().position(|&wanted| wanted == column) {
            found[axis] = Some(field);
        }
    }
    let (line, mut point) = (record.number, DVec3::ZERO);
    if found[..2].iter().all(|field| field.is_some_and(str::is_empty)) {
        return Ok(None);
    }
    for (axis, field) in found.iter().enumerate().filter_map(|(axis, it)| Some((axis, (*it)?))) {
        match dialect.number(field, parse_height) {
            Some(value) if axis == 2 || value.is_finite() => point[axis] = value,
            _ => refuse!(
                "line {line}: {} is not a number; correct it, or choose other columns with \
                 --columns X,Y,Z",
                excerpt(field)
            ),
        }
    }
    if found.contains(&None) {
        refuse!("line {line} is cut off: {} does not hold x, y and z", excerpt(record.text));
    }
    Ok(Some(point))
}

/// Whether the last point is the sum of the others, and so lies far from them.
fn ends_with_sum(points: &[DVec3]) -> bool {
    let [others @ .., last] = points else { return false };
    let sum: DVec3 = others.iter().sum();
    let reach = others.iter().fold(0.0, |reach: f64, at| reach.max(at.x.abs()).max(at.y.abs()));
    // Spreadsheets add up more digits than they write.
    let is_sum = |axis: usize| (last[axis] - sum[axis]).abs() <= 1e-4 * sum[axis].abs();
    others.len() >= 3 && is_sum(0) && is_sum(1) && last.x.abs().max(last.y.abs()) > 2.5 * reach
}

/// A matrix in the columns from `first` on.
fn matrix<'a, Records: Iterator<Item = Record<'a>>>(
    records: impl Fn() -> Records,
    dialect: Dialect,
    first: usize,
) -> Result<Table> {
    let width = records().map(|record| width_of(&record)).max().unwrap_or(0);
    let width = width.saturating_sub(first);
    let mut values = Vec::new();
    for record in records() {
        let (number, mut fields) = (record.number, record.fields().skip(first));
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
