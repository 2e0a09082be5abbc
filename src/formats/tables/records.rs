//! The records of a table and their fields. Whatever is in quotes is left to the `csv` crate.

use std::borrow::Cow;
use std::io::{Cursor, SeekFrom};

/// The most lines in one record. A quote that stays open for longer is a stray one.
const MAX_LINES: usize = 200;

/// Stands between the fields of a record that had quotes.
const UNIT_SEPARATOR: char = '\x1f';

/// A line, or several where a quoted field holds line breaks.
#[derive(Clone)]
pub(super) struct Record<'a> {
    /// That of its first line, counted from 1.
    pub number: usize,
    /// As it stands in the file.
    pub text: &'a str,
    /// A comment has fields too, since it may be the header.
    pub is_comment: bool,
    fields: Cow<'a, str>,
    separator: char,
}

impl Record<'_> {
    /// A quick way to know most records of data from headers and sums.
    pub fn starts_with_digit(&self) -> bool {
        self.fields.starts_with(|c: char| c.is_ascii_digit())
    }

    pub fn fields(&self) -> impl Iterator<Item = &str> + Clone {
        let (separator, spaces) = (self.separator, self.separator == ' ');
        let parts = self.fields.split(move |c: char| c == separator || spaces && c.is_whitespace());
        parts
            .filter(move |field| !(spaces && field.is_empty()))
            .map(|field| field.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\''))
    }
}

/// The records that are not blank. A space as the separator stands for any run of white space.
pub(super) fn records(text: &str, separator: char) -> impl Iterator<Item = Record<'_>> {
    let (mut rest, mut next_number, mut quotes) = (text, 1, None);
    let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;|\"\0".contains(c));
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let line = rest.split('\n').next().unwrap_or(rest);
            let is_comment = is_comment(line);
            let marks: &[char] = if is_comment { &['#', '%', '/', '!', ' '] } else { &[] };
            let fields = line.trim_start_matches(marks);
            let (number, fields) = (next_number, Cow::Borrowed(fields));
            let mut record = Record { number, text: line, is_comment, fields, separator };
            if line.contains('"') {
                let quotes = quotes.get_or_insert_with(|| Quotes::new(separator));
                if !quotes.read(&record.fields) && !is_comment {
                    record.text = quotes.read_on(rest).unwrap_or_else(|| {
                        quotes.read(line);
                        line
                    });
                    next_number += record.text.matches('\n').count();
                }
                (record.fields, record.separator) = (quotes.joined().into(), UNIT_SEPARATOR);
            }
            next_number += 1;
            rest = rest.get(record.text.len() + 1..).unwrap_or("");
            if !is_blank(record.text) {
                return Some(record);
            }
        }
        None
    })
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    // The errors of spreadsheets start as comments do.
    let errors = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    (line.starts_with(['#', '%', '!', '>']) || line.starts_with("//") || line.starts_with("```"))
        && !errors.iter().any(|error| line.starts_with(error))
}

/// Hands the `csv` crate one record at a time, so that a stray quote spoils no other.
struct Quotes {
    separator: char,
    reader: csv::Reader<Cursor<Vec<u8>>>,
    record: csv::StringRecord,
}

impl Quotes {
    fn new(separator: char) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(separator as u8).has_headers(false).flexible(true);
        let mut reader = builder.from_reader(Cursor::default());
        // It would otherwise look for them before it seeks.
        reader.set_headers(csv::StringRecord::new());
        Self { separator, reader, record: csv::StringRecord::new() }
    }

    /// Says whether all its quotes are closed.
    fn read(&mut self, text: &str) -> bool {
        let (separator, input) = (self.separator, self.reader.get_mut().get_mut());
        input.clear();
        // To the crate, a quote opens a field only as its very first byte.
        let mut push = |piece: &str| {
            input.extend_from_slice(piece.trim_start().as_bytes());
            input.push(separator as u8);
        };
        match separator {
            ' ' => text.split_whitespace().for_each(&mut push),
            _ => text.split(separator).for_each(&mut push),
        }
        input.pop();
        input.extend_from_slice(b"\n\n");
        let length = input.len() as u64;
        let rewound = self.reader.seek_raw(SeekFrom::Start(0), csv::Position::new());
        let read = rewound.and_then(|()| self.reader.read_record(&mut self.record));
        read.expect("it reads text in memory");
        // It reads past the first line end only from within quotes.
        self.reader.position().byte() < length
    }

    /// Reads the record at the start of `text`, whose first line leaves a quote open, and returns
    /// it. `None` unless a later line closes that quote at the end of a field.
    fn read_on<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let mut lines = text.split('\n').take(MAX_LINES);
        let mut length = lines.next()?.len();
        for line in lines {
            length += 1 + line.len();
            let unescaped = line.replace("\"\"", "");
            let Some((_, after)) = unescaped.split_once('"') else { continue };
            let ends_field = match self.separator {
                ' ' => after.chars().next().is_none_or(char::is_whitespace),
                separator => after.trim_matches(' ').chars().next().is_none_or(|c| c == separator),
            };
            if !ends_field {
                return None;
            }
            if self.read(&text[..length]) {
                return Some(&text[..length]);
            }
        }
        None
    }

    fn joined(&self) -> String {
        let mut joined = String::with_capacity(self.record.as_slice().len() + self.record.len());
        for field in &self.record {
            joined.push_str(field);
            joined.push(UNIT_SEPARATOR);
        }
        joined.pop();
        joined
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, separator: char) -> Vec<String> {
        let line = |it: Record| format!("{}:{}", it.number, Vec::from_iter(it.fields()).join("/"));
        records(text, separator).map(line).collect()
    }

    #[test]
    fn quotes_hold_separators_quotes_and_line_breaks() {
        let text = "\"a\n\n# \"\"b\"\" 1\",2,\"c\nd\"\n\n3, \"4,5\",\"\"\n#\"x\",y";
        assert_eq!(read(text, ','), ["1:a\n\n# \"b\" 1/2/c\nd", "6:3/4,5/", "7:x/y"]);
        assert_eq!(read("\"\" \t\"a\nb\"  1\n2\t3", ' '), ["1:/a b/1", "3:2/3"]);
    }

    #[test]
    fn a_stray_quote_spoils_no_other_line() {
        let text = "1,\"oak\n2,12\" elm,3\n4,\"ash\n5,\"fir\",6\n7,\"yew";
        assert_eq!(
            read(text, ','),
            ["1:1/oak", "2:2/12\" elm/3", "3:4/ash", "4:5/fir/6", "5:7/yew"]
        );
    }
}
