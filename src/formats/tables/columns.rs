//! Which columns of a table hold east, north and up: as the user says, as the header names them,
//! or as their numbers suggest.

use super::dialect::Dialect;
use super::names::{self, Name};
use super::records::Record;
use crate::io::fault::{Result, excerpt, refuse};
use crate::io::text::parse_height;

/// Where the eastings of UTM and like grids lie. Their northings are mostly above a million.
const EASTINGS: std::ops::Range<f64> = 1.6e5..8.4e5;

/// How many columns are judged. A table with more is a matrix.
const MAX_COLUMNS: usize = 1 << 9;

/// The first records of a table's data, by which its columns are judged.
pub(super) struct Trial {
    /// The finite numbers in each column.
    numbers: Vec<Vec<f64>>,
    /// How many words that are no numbers each column has.
    words: Vec<usize>,
    records: usize,
}

impl Trial {
    pub fn new(records: &[Record], dialect: Dialect) -> Self {
        let mut trial = Self { numbers: Vec::new(), words: Vec::new(), records: records.len() };
        for record in records {
            for (column, field) in record.fields().enumerate().take(MAX_COLUMNS) {
                if column == trial.words.len() {
                    trial.numbers.push(Vec::new());
                    trial.words.push(0);
                }
                let number = dialect.number(field, parse_height);
                trial.numbers[column].extend(number.filter(|number| number.is_finite()));
                trial.words[column] += usize::from(number.is_none());
            }
        }
        trial
    }

    /// The columns that have more numbers than words.
    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..self.words.len()).filter(|&column| self.numbers[column].len() > self.words[column])
    }

    /// Whether the records have names or remarks among their numbers.
    pub fn has_words(&self) -> bool {
        self.words.iter().any(|&count| count >= 2.min(self.records))
    }

    /// Whether a column from `first` on holds mostly words, as none of a matrix does.
    pub fn is_described(&self, first: usize) -> bool {
        self.words.iter().skip(first).any(|&count| 2 * count > self.records)
    }

    /// Whether the first column names or counts the rows.
    pub fn has_row_names(&self) -> bool {
        self.words.first() == Some(&self.records) || only_counts(self.values(0))
    }

    fn values(&self, column: usize) -> &[f64] {
        self.numbers.get(column).map_or(&[], Vec::as_slice)
    }

    fn median(&self, column: usize) -> f64 {
        let mut values = self.values(column).to_vec();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
    }

    /// Whether a column has numbers, or may have some further on.
    fn may_be_numeric(&self, column: usize) -> bool {
        self.words.get(column).is_some_and(|&words| words == 0 || self.values(column).len() > words)
    }

    /// The columns that a header names as east and north, in metres or the like or else in degrees.
    pub fn axes(&self, header: &[Name]) -> Option<[usize; 2]> {
        [[names::EAST, names::NORTH], [names::LONGITUDE, names::LATITUDE]].iter().find_map(
            |usual| {
                let x = *fitting(header, usual[0], self.numeric()).first()?;
                Some([x, *fitting(header, usual[1], self.numeric().filter(|&y| y != x)).first()?])
            },
        )
    }
}

/// Those of the `columns` whose names are among the `usual`, the best first.
fn fitting(header: &[Name], usual: &[&str], columns: impl Iterator<Item = usize>) -> Vec<usize> {
    let fit = |column: usize| header.get(column)?.fit(usual);
    let mut columns: Vec<_> = columns.filter(|&column| fit(column).is_some()).collect();
    columns.sort_by_key(|&column| fit(column));
    columns
}

/// Whether the values are whole, differ, and are dense or mostly rise in one step, as ids do.
fn only_counts(values: &[f64]) -> bool {
    if values.len() < 3 || values.iter().any(|value| value.fract() != 0.0) {
        return false;
    }
    let steps = values.windows(2).map(|pair| pair[1] - pair[0]);
    let is_steady = [1.0, 2.0, 5.0, 10.0]
        .iter()
        .any(|&usual| 3 * steps.clone().filter(|&step| step == usual).count() >= values.len());
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.dedup();
    let is_dense = sorted[sorted.len() - 1] - sorted[0] < 3.0 * values.len() as f64;
    10 * sorted.len() >= 9 * values.len() && (is_steady || is_dense)
}

pub(super) struct Columns {
    pub xyz: [usize; 3],
    /// Whether the header calls the positions longitude and latitude.
    pub geographic: bool,
    /// The metres in a unit of position and in a unit of height, where the header names them.
    pub horizontal_m: Option<f64>,
    pub vertical_m: Option<f64>,
    /// Whether the third column measures downwards.
    pub is_depth: bool,
    pub notes: Vec<String>,
}

impl Columns {
    /// The columns with these names, or these numbers from 1.
    pub fn chosen(chosen: &[String; 3], header: &[Name], trial: &Trial) -> Result<Self> {
        let mut xyz = [0; 3];
        let count = trial.words.len().max(header.len());
        for (column, wanted) in xyz.iter_mut().zip(chosen) {
            let number = wanted.parse().ok().filter(|number| (1..=count).contains(number));
            let Some(found) = number.map(|number| number - 1).or(position(header, wanted)) else {
                let names: Vec<_> =
                    header.iter().take(30).map(|name| excerpt(&name.text)).collect();
                let names =
                    if names.is_empty() { "".into() } else { format!(", or {}", names.join(", ")) };
                refuse!("it has no column {wanted:?}; --columns takes 1 to {count}{names}");
            };
            *column = found;
        }
        if xyz[0] == xyz[1] || xyz[..2].contains(&xyz[2]) {
            refuse!("--columns names one column twice; it takes those of east, north and height");
        }
        Self::at(xyz, header, trial)
    }

    /// Looks at the columns from `first` on. `whole` gives all the numbers in one of them.
    pub fn guessed(
        header: &[Name],
        trial: &Trial,
        first: usize,
        whole: impl Fn(usize) -> Vec<f64>,
    ) -> Result<Self> {
        // Along the first row of a grid, x counts too.
        let counts = |column| only_counts(trial.values(column)) && only_counts(&whole(column));
        let (named, mut skipped) = (trial.axes(header), Vec::new());
        // The heights of a grid's first rows may all be missing.
        let is_free = |&column: &usize| match trial.values(column) {
            [] => named.is_none() && column < first + 4 && !whole(column).is_empty(),
            _ => true,
        };
        let numeric = (0..trial.words.len()).filter(|&column| trial.may_be_numeric(column));
        let mut free: Vec<_> = numeric.clone().filter(|&it| it >= first).filter(is_free).collect();
        if free.len() < 3 {
            free = (first..first + 3).collect();
        }
        while named.is_none() && free.len() > 3 && counts(free[0]) {
            skipped.push(free.remove(0));
        }
        let [x, y] = named.unwrap_or_else(|| match free[0] > 0 && is_north_first(trial, &free) {
            true => [free[1], free[0]],
            false => [free[0], free[1]],
        });
        free.retain(|column| ![x, y].contains(column));

        let kinds = [names::HEIGHT, names::DEPTH, names::VALUE];
        let others = numeric.filter(|column| ![x, y].contains(column));
        let heights: Vec<_> =
            kinds.iter().flat_map(|usual| fitting(header, usual, others.clone())).collect();
        // Points that have their heights in an attribute are exported with a z of zero, or none.
        let is_zero = |values: &[f64]| values.iter().all(|&value| value == 0.0);
        let is_used = |&it: &usize| !is_zero(trial.values(it)) || !is_zero(&whole(it));
        let by_name = heights.iter().copied().find(is_used).or(heights.first().copied());
        let z = by_name.or_else(|| {
            // Failing a name, the next column that is no id.
            free.sort_by_key(|&column| column < x.max(y));
            let is_id = |column| named.is_some() && free.len() > 1 && counts(column);
            free.iter().copied().find(|&column| !is_id(column)).or(free.last().copied())
        });
        let Some(z) = z else {
            refuse!("it has no column of heights; if it has, choose it with --columns X,Y,Z");
        };

        let positions = [names::EAST, names::NORTH, names::LONGITUDE, names::LATITUDE];
        let is_among = |usual: &&[&str]| !fitting(header, usual, [z].into_iter()).is_empty();
        if by_name.is_none() && positions.iter().any(is_among) {
            let z = label(header, z);
            refuse!(
                "it lacks a column of east, north or height, since {z} is no height; choose \
                 them with --columns X,Y,Z"
            );
        }

        let mut columns = Self::at([x, y, z], header, trial)?;
        let is_sure = kinds[..2].iter().any(is_among);
        let is_named = named.is_some() && is_sure && heights.iter().all(|&column| column == z);
        // Three bare columns are x, y and z by the definition of the format.
        let is_xyz = header.is_empty() && trial.words.len() == 3;
        if !is_named && !is_xyz {
            let [x, y, z] = columns.xyz.map(|column| label(header, column));
            let mut note = format!("columns {x}, {y} and {z} are taken as east, north and height");
            for column in skipped {
                note += &format!(", as {} only counts", label(header, column));
            }
            columns.notes.insert(0, note + "; --columns X,Y,Z chooses others");
        }
        Ok(columns)
    }

    fn at(xyz: [usize; 3], header: &[Name], trial: &Trial) -> Result<Self> {
        let [x, y, z] = xyz.map(|column| header.get(column));
        let is = |name: Option<&Name>, usual| name.is_some_and(|name| name.fit(usual).is_some());
        let units = [x, y].map(|name| name.and_then(|name| name.unit_m));
        if let [Some(east_m), Some(north_m)] = units
            && east_m != north_m
        {
            let [x, y, _] = xyz.map(|column| label(header, column));
            refuse!("its columns {x} and {y} are in different units; convert one of them");
        }
        // Depths that are negative already are heights.
        let is_depth = is(z, names::DEPTH) && !is(z, names::HEIGHT) && trial.median(xyz[2]) > 0.0;
        let note = format!(
            "column {} holds depths, which are taken as negative heights",
            label(header, xyz[2])
        );
        Ok(Self {
            xyz,
            geographic: is(x, names::LONGITUDE) && is(y, names::LATITUDE),
            horizontal_m: units[0].or(units[1]),
            vertical_m: z.and_then(|name| name.unit_m),
            is_depth,
            notes: Vec::from_iter(is_depth.then_some(note)),
        })
    }
}

/// After a point's number, surveyors write the northing first (PNEZD), and a GIS writes x first.
/// The numbers tell where they can, and otherwise a description at the end does.
fn is_north_first(trial: &Trial, free: &[usize]) -> bool {
    let [a, b] = [free[0], free[1]].map(|column| trial.median(column));
    let is_utm = |east, north: f64| EASTINGS.contains(&east) && north > 1e6;
    let is_swiss =
        |east, north| (2.48e6..2.84e6).contains(&east) && (1.07e6..1.3e6).contains(&north);
    let is_map = |east, north| is_utm(east, north) || is_swiss(east, north);
    let is_described = trial.words.get(free[2] + 1).is_some_and(|&count| count > 0);
    is_map(b, a) || !is_map(a, b) && is_described
}

/// Where the header has this name, in any letter case.
pub(super) fn position(header: &[Name], wanted: &str) -> Option<usize> {
    let exact = header.iter().position(|name| name.text == wanted);
    exact.or_else(|| {
        header.iter().position(|name| name.text.to_lowercase() == wanted.to_lowercase())
    })
}

/// What messages call a column.
fn label(header: &[Name], column: usize) -> String {
    let name = header.get(column).filter(|name| !name.text.is_empty());
    name.map_or((column + 1).to_string(), |name| excerpt(&name.text))
}
