//! Tables of numbers in text: XYZ and CSV, with any usual separator, title, header and comments.

use std::path::Path;

use glam::DVec3;

use super::fault::{Result, excerpt, refuse};
use super::text::{self, parse_height, parse_number};

/// How many lines decide the separator and the decimal mark.
const TRIAL_LINES: usize = 500;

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

pub(super) enum Table {
    Points(Points),
    /// Heights alone, a line for each row.
    Matrix {
        width: usize,
        heights: Vec<f32>,
    },
}

#[derive(Clone, Copy)]
struct Dialect {
    /// A space stands for any run of white space.
    separator: char,
    /// Whether commas group thousands. Otherwise they are decimal marks.
    grouped: bool,
}

impl Dialect {
    fn fields(self, line: &str) -> impl Iterator<Item = &str> {
        let (spaces, mut quoted) = (self.separator == ' ', false);
        let parts = line.split(move |c: char| {
            quoted ^= c == '"';
            !quoted && if spaces { c.is_whitespace() } else { c == self.separator }
        });
        parts
            .filter(move |field| !(spaces && field.is_empty()))
            .map(|field| field.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\''))
    }

    fn number(self, field: &str, parse: fn(&str) -> Option<f64>) -> Option<f64> {
        if self.grouped && field.contains(',') {
            return parse(&field.replace(',', "")).filter(|_| is_grouped(field));
        }
        parse(field)
    }

    fn count_numbers(self, line: &str) -> usize {
        self.fields(line).filter(|field| self.number(field, parse_number).is_some()).count()
    }

    /// Whether a line is one of the data, and no title or header.
    fn is_data(self, line: &str) -> bool {
        let numbers = self.count_numbers(line);
        let words = self.fields(line).filter(|field| self.number(field, parse_height).is_none());
        match words.count() {
            0 => numbers > 0 && self.fields(line).count() >= 3,
            _ => numbers >= 3,
        }
    }

    /// The dialect that finds data in most of the lines.
    fn of(lines: &[&str]) -> Result<Self> {
        let dialects =
            ['\t', ';', '|', ' ', ','].map(|separator| Self { separator, grouped: false });
        let dialects = dialects.into_iter().flat_map(|d| [d, Self { grouped: true, ..d }]);
        let score = |dialect: &Self| {
            let data = lines.iter().filter(|line| dialect.is_data(line));
            data.fold((0, 0), |(full, all), line| {
                (full + dialect.count_numbers(line).min(3), all + 1)
            })
        };
        // In reverse, so that the first of equals wins.
        let dialect = dialects.rev().max_by_key(score).filter(|dialect| score(dialect).1 > 0);
        let Some(dialect) = dialect else {
            let start = excerpt(lines.first().unwrap_or(&""));
            refuse!(
                "it is neither an ESRI ASCII grid nor lines of x, y and z: it starts with {start}"
            );
        };
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        if !dialect.grouped && dialect.separator != ';' {
            let data = lines.iter().filter(|line| dialect.is_data(line));
            let numbers =
                data.flat_map(|line| dialect.fields(line)).filter(|f| parse_number(f).is_some());
            let marked: Vec<_> = numbers.filter(|field| field.contains(',')).collect();
            if let (Some(field), true) =
                (marked.first(), marked.iter().all(|field| is_grouped(field)))
            {
                refuse!(
                    "it is ambiguous whether the comma in {} is a decimal mark or groups \
                     thousands; save it with decimal points and no grouping",
                    excerpt(field)
                );
            }
        }
        Ok(dialect)
    }
}

/// Whether commas could group thousands here, as in 1,234.5.
fn is_grouped(field: &str) -> bool {
    let whole = field.trim_start_matches(['-', '+']).split('.').next().unwrap_or("");
    let mut groups = whole.split(',');
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3)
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
            vertical_m: unit
                .and_then(|(_, unit)| super::crs::unit_by_name(unit.trim_end_matches([')', ']']))),
        }
    }
}

fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%', '!', '>']) && !line.starts_with("#N/A") || line.starts_with("//")
}

pub(super) fn read(path: &Path) -> Result<Table> {
    parse(&text::read(path)?)
}

fn parse(text: &str) -> Result<Table> {
    let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;|\"\0".contains(c));
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line));
    let data = lines.clone().filter(|(_, line)| !is_comment(line.trim_start()));
    let trial: Vec<_> = data.clone().take(TRIAL_LINES).map(|(_, line)| line).collect();
    let dialect = Dialect::of(&trial)?;

    // A title can hold numbers too, but seldom in the same places as the data.
    let shape = |line| {
        dialect.fields(line).map(|f| dialect.number(f, parse_height).is_some()).collect::<Vec<_>>()
    };
    let rows: Vec<_> = trial.iter().filter(|line| dialect.is_data(line)).collect();
    let usual = shape(rows[rows.len() / 2]);
    let starts_data = |line| {
        let own = shape(line);
        dialect.is_data(line) && (own == usual || !own.contains(&false))
    };
    let mut data = data.skip_while(|(_, line)| !starts_data(line)).peekable();
    let start = data.peek().map_or(0, |(number, _)| *number);
    let above = lines.take_while(|(number, _)| *number < start).map(|(_, line)| line);
    let headers = above.map(|line| line.trim_start_matches(['#', '%', '/', '!', ' ']));
    let headers: Vec<Vec<_>> = headers.map(|line| header_fields(dialect, line)).collect();

    // R and pandas write a header whose first name is empty above a column of row numbers.
    let mut first = usual.iter().position(|&number| number).unwrap_or(0);
    let is_index = |line: &str| {
        let mut fields = dialect.fields(line);
        fields.next() == Some("") && fields.zip(0..).all(|(field, i)| field.parse() == Ok(i))
    };
    if data.next_if(|(_, line)| is_index(line)).is_some()
        || headers.last().is_some_and(|header| header.len() == usual.len() && header[0].is_empty())
    {
        first = 1;
    }
    let named = headers
        .iter()
        .rev()
        .filter(|header| header.len() >= 3)
        .find(|header| Columns::of(header, first).named);
    let width_of = |line| {
        let fields = (1..).zip(dialect.fields(line));
        fields.filter(|(_, field)| !field.is_empty()).last().map_or(0, |(count, _)| count)
    };
    let width = rows.iter().map(|line| width_of(line)).max().unwrap_or(0);
    if let Some(header) = named.filter(|header| header.len() < width && dialect.separator == ',') {
        refuse!(
            "its header names {} columns, but its lines have {width}; if it has decimal commas, \
             it must part its columns with semicolons or tabs",
            header.len()
        );
    }
    let columns = Columns::of(named.map_or(&[], |header| &header[..]), first);
    // A header that is repeated, as in files that were joined, is no data.
    let data = data.filter(|(_, line)| {
        !(line.contains(char::is_alphabetic) && named == Some(&header_fields(dialect, line)))
    });

    let heights = width.saturating_sub(first);
    let squat = heights > 4 && rows.len() <= 2 * heights;
    if !columns.named && (heights >= MATRIX_COLUMNS || squat) {
        return matrix(data, dialect, first..width);
    }
    let mut points = Vec::new();
    for (number, line) in data {
        let mut point = [None; 3];
        for (column, field) in dialect
            .fields(line)
            .enumerate()
            .take(columns.xyz.iter().max().map_or(0, |last| last + 1))
        {
            if let Some(axis) = columns.xyz.iter().position(|&wanted| wanted == column) {
                let value =
                    dialect.number(field, if axis == 2 { parse_height } else { parse_number });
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
    Ok(Table::Points(Points {
        points,
        geographic: columns.geographic,
        vertical_m: columns.vertical_m,
    }))
}

/// The names in a header. Between spaces, a unit in brackets is no column of its own.
fn header_fields(dialect: Dialect, line: &str) -> Vec<&str> {
    let fields = dialect.fields(line);
    fields.filter(|field| dialect.separator != ' ' || !field.starts_with(['(', '['])).collect()
}

fn matrix<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    dialect: Dialect,
    columns: std::ops::Range<usize>,
) -> Result<Table> {
    let (width, mut heights) = (columns.len(), Vec::new());
    for (number, line) in lines {
        let mut fields = dialect.fields(line).skip(columns.start);
        for _ in 0..width {
            let Some(field) = fields.next() else {
                refuse!(
                    "line {number} is cut off: it has fewer than the {width} heights of the others"
                );
            };
            let Some(height) = dialect.number(field, parse_height) else {
                refuse!("line {number}: {} is not a number", excerpt(field));
            };
            heights.push(height as f32);
        }
        if fields.any(|field| !field.is_empty()) {
            refuse!("line {number} has more than the {width} heights of the others");
        }
    }
    Ok(Table::Matrix { width, heights })
}
