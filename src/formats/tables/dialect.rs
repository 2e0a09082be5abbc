//! How a table in text parts its columns and writes its numbers, found by trying each way.

use super::records::{Record, records};
use crate::io::fault::{Result, excerpt, refuse};
use crate::io::text::{parse_height, parse_number};

/// How many records decide the separator and the decimal mark.
const TRIAL_RECORDS: usize = 500;

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ' ', ','];

/// What may stand between groups of thousands.
const GROUPINGS: [char; 6] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\''];

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub separator: char,
    /// Where there is none, a comma is a decimal mark just as a point is.
    grouping: Option<char>,
}

impl Dialect {
    /// The dialect that finds data in the most records, if any does, and the first such records.
    pub fn of(text: &str) -> Result<Option<(Self, Vec<Record<'_>>)>> {
        let tried = SEPARATORS.into_iter().map(|separator| {
            let data = records(text, separator).filter(|record| !record.is_comment);
            let trial: Vec<_> = data.take(TRIAL_RECORDS).collect();
            let dialect = Self::with_separator(separator, &trial);
            let data = trial.iter().filter(|record| dialect.is_data(record));
            let score = data.map(|record| dialect.count_numbers(record).clamp(1, 3)).sum::<usize>();
            (score, dialect, trial)
        });
        // In reverse, so that the first of equals wins.
        let best = tried.rev().max_by_key(|(score, ..)| *score);
        let Some((1.., dialect, mut trial)) = best else { return Ok(None) };
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let marked: Vec<_> = figures(&trial).filter(|field| field.contains(',')).collect();
        if let Some(field) = marked.first()
            && dialect.grouping.is_none()
            && dialect.separator != ';'
            && marked.iter().all(|field| is_grouped(field, ','))
        {
            refuse!(
                "it is ambiguous whether the comma in {} is a decimal mark or groups thousands; \
                 save it with decimal points and no grouping",
                excerpt(field)
            );
        }
        trial.retain(|record| dialect.is_data(record));
        Ok(Some((dialect, trial)))
    }

    /// A mark groups thousands if it always could, and something rules out that it is decimal.
    fn with_separator(separator: char, trial: &[Record]) -> Self {
        let figures: Vec<_> = figures(trial).collect();
        let groups = |&mark: &char| {
            let mut marked = figures.iter().filter(|field| field.contains(mark)).peekable();
            let other_decimal = |field: &str| field.contains(|c| c != mark && ",.".contains(c));
            let not_decimal = |field| other_decimal(field) || parse_number(field).is_none();
            marked.peek().is_some()
                && marked.all(|field| is_grouped(field, mark))
                && figures.iter().copied().any(not_decimal)
        };
        Self { separator, grouping: GROUPINGS.into_iter().find(groups) }
    }

    /// A field by [`parse_number`] or [`parse_height`].
    pub fn number(self, field: &str, parse: fn(&str) -> Option<f64>) -> Option<f64> {
        match self.grouping {
            Some(mark) if field.contains(mark) => {
                parse(&field.replace(mark, "")).filter(|_| is_grouped(field, mark))
            }
            _ => parse(field),
        }
    }

    pub fn count_numbers(self, record: &Record) -> usize {
        record.fields().filter(|field| self.number(field, parse_number).is_some()).count()
    }

    /// For each field, whether it is a number or stands for a missing one.
    pub fn shape(self, record: &Record) -> Vec<bool> {
        record.fields().map(|field| self.number(field, parse_height).is_some()).collect()
    }

    /// Whether a record can be one of the data, and no title or header.
    pub fn is_data(self, record: &Record) -> bool {
        match self.shape(record) {
            shape if shape.contains(&false) => self.count_numbers(record) >= 3,
            shape => shape.len() >= 3 && record.text.contains(char::is_alphanumeric),
        }
    }
}

/// The fields that are made of digits and marks, in records that have at least three such.
fn figures<'a>(records: &'a [Record]) -> impl Iterator<Item = &'a str> {
    let is_figure = |field: &&str| {
        field.contains(|c: char| c.is_ascii_digit())
            && field
                .chars()
                .all(|c| c.is_ascii_digit() || "+-".contains(c) || GROUPINGS.contains(&c))
    };
    let figures = records.iter().map(move |record| record.fields().filter(is_figure));
    figures.filter(|figures| figures.clone().nth(2).is_some()).flatten()
}

/// Whether `mark` could group thousands here, as the comma does in 1,234.5.
fn is_grouped(field: &str, mark: char) -> bool {
    let is_decimal = |c| c != mark && ",.".contains(c);
    let (whole, fraction) = field.split_once(is_decimal).unwrap_or((field, ""));
    let mut groups = whole.trim_start_matches(['-', '+']).split(mark);
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3)
        && !fraction.contains(mark)
}
