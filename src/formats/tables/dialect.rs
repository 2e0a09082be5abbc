//! How a table in text parts its columns and writes its numbers, found by trying each way.

use crate::io::fault::{Result, excerpt, refuse};
use crate::io::text::{parse_height, parse_number};

/// How many lines decide the separator and the decimal mark.
pub(crate) const TRIAL_LINES: usize = 500;

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ' ', ','];

/// What may stand between groups of thousands.
const GROUPINGS: [char; 6] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\''];

#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    pub separator: char,
    /// Where there is none, a comma is a decimal mark just as a point is.
    grouping: Option<char>,
}

impl Dialect {
    /// The dialect that finds data in the most lines, if any does.
    pub fn of(lines: &[&str]) -> Result<Option<Self>> {
        let score = |dialect: &Self| {
            let data = lines.iter().filter(|line| dialect.is_data(line));
            data.map(|line| dialect.count_numbers(line).clamp(1, 3)).sum::<usize>()
        };
        let dialects = SEPARATORS.map(|separator| Self::with_separator(separator, lines));
        // In reverse, so that the first of equals wins.
        let best = dialects.into_iter().rev().max_by_key(score).filter(|best| score(best) > 0);
        let Some(dialect) = best else { return Ok(None) };
        // Semicolons are what spreadsheets write where the comma is the decimal mark.
        let marked: Vec<_> = dialect.figures(lines).filter(|field| field.contains(',')).collect();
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
        Ok(Some(dialect))
    }

    /// A mark groups thousands if it always could, and something rules out that it is decimal.
    fn with_separator(separator: char, lines: &[&str]) -> Self {
        let plain = Self { separator, grouping: None };
        let groups = |&mark: &char| {
            let mut marked = plain.figures(lines).filter(|field| field.contains(mark)).peekable();
            let other_decimal = |field: &str| field.contains(|c| c != mark && ",.".contains(c));
            let not_decimal = |field| other_decimal(field) || parse_number(field).is_none();
            marked.peek().is_some()
                && marked.all(|field| is_grouped(field, mark))
                && plain.figures(lines).any(not_decimal)
        };
        Self { separator, grouping: GROUPINGS.into_iter().find(groups) }
    }

    /// The fields that are made of digits and marks, in lines that have at least three such.
    fn figures<'a>(self, lines: &[&'a str]) -> impl Iterator<Item = &'a str> {
        let is_figure = |field: &&str| {
            field.contains(|c: char| c.is_ascii_digit())
                && field
                    .chars()
                    .all(|c| c.is_ascii_digit() || "+-".contains(c) || GROUPINGS.contains(&c))
        };
        let figures = move |line: &'a str| self.fields(line).filter(is_figure);
        lines.iter().copied().filter(move |line| figures(line).nth(2).is_some()).flat_map(figures)
    }

    pub fn fields(self, line: &str) -> impl Iterator<Item = &str> {
        let (spaces, mut quoted) = (self.separator == ' ', false);
        let parts = line.split(move |c: char| {
            quoted ^= c == '"';
            !quoted && if spaces { c.is_whitespace() } else { c == self.separator }
        });
        parts
            .filter(move |field| !(spaces && field.is_empty()))
            .map(|field| field.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\''))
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

    fn count_numbers(self, line: &str) -> usize {
        self.fields(line).filter(|field| self.number(field, parse_number).is_some()).count()
    }

    /// For each field, whether it is a number or stands for a missing one.
    pub fn shape(self, line: &str) -> Vec<bool> {
        self.fields(line).map(|field| self.number(field, parse_height).is_some()).collect()
    }

    /// Whether a line can be one of the data, and no title or header.
    pub fn is_data(self, line: &str) -> bool {
        match self.shape(line) {
            shape if shape.contains(&false) => self.count_numbers(line) >= 3,
            shape => shape.len() >= 3 && line.contains(char::is_alphanumeric),
        }
    }
}

pub(crate) fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    // The errors of spreadsheets start as comments do.
    let errors = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    ["#", "%", "!", ">", "//", "```"].iter().any(|mark| line.starts_with(mark))
        && !errors.iter().any(|error| line.starts_with(error))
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
