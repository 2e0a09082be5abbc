//! Walks over XML without holding its tree. Prefixes are dropped, and no entity that a file
//! declares is expanded.

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};

use crate::io::fault::{Fault, Result, excerpt, refuse};
use crate::io::text::parse_number;

pub(super) enum Step<'a> {
    Open(&'a BytesStart<'a>),
    /// With the text since the last tag, trimmed.
    Close(&'a str),
}

/// The name of the first element.
pub(super) fn root(text: &str) -> Result<String> {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event().map_err(|error| Fault::damaged("XML", error))? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Ok(String::from_utf8_lossy(tag.local_name().as_ref()).into());
            }
            Event::Eof => refuse!("it is XML with nothing in it"),
            _ => {}
        }
    }
}

/// `visit` gets the names of the open elements, the innermost last. Its errors get their line.
pub(super) fn walk(text: &str, mut visit: impl FnMut(&[&str], Step) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().allow_dangling_amp = true;
    let (mut path, mut inside) = (Vec::new(), String::new());
    let mut steps = || loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            Fault::damaged(
                "XML",
                error.to_string().chars().take(200).collect::<String>().escape_debug(),
            )
        })?;
        if let Event::Start(tag) | Event::Empty(tag) = &event {
            // From `text`, so that it outlives the event.
            let end = start + 1 + tag.name().as_ref().len();
            path.push(text.get(end - tag.local_name().as_ref().len()..end).unwrap_or(""));
            inside.clear();
            visit(&path, Step::Open(tag))?;
        }
        match event {
            Event::End(_) | Event::Empty(_) => {
                visit(&path, Step::Close(inside.trim()))?;
                path.pop();
                inside.clear();
            }
            Event::Text(part) => inside.push_str(&String::from_utf8_lossy(&part)),
            Event::CData(part) => inside.push_str(&String::from_utf8_lossy(&part)),
            Event::GeneralRef(reference) => {
                let name = String::from_utf8_lossy(&reference);
                match (reference.resolve_char_ref(), resolve_xml_entity(&name)) {
                    (Ok(Some(letter)), _) => inside.push(letter),
                    (_, Some(known)) => inside.push_str(known),
                    _ => inside.extend(["&", &name, ";"]),
                }
            }
            Event::Eof => match path.last() {
                Some(open) => refuse!("the file is cut off: {} is never closed", excerpt(open)),
                None => return Ok(()),
            },
            _ => {}
        }
    };
    steps().map_err(|fault| {
        let before = text.bytes().take(reader.buffer_position() as usize);
        Fault::Bad(format!("line {}: {fault}", 1 + before.filter(|&byte| byte == b'\n').count()))
    })
}

pub(super) fn attribute<T>(tag: &BytesStart, name: &str, take: impl Fn(&str) -> T) -> Option<T> {
    let mut all = tag.attributes();
    let found =
        all.with_checks(false).map_while(|it| it.ok()).find(|it| it.key.0 == name.as_bytes())?;
    Some(take(&String::from_utf8_lossy(&found.value)))
}

pub(super) fn number(text: &str) -> Result<f64> {
    match parse_number(text) {
        Some(number) if number.is_finite() => Ok(number),
        _ => refuse!("{} is not a number", excerpt(text)),
    }
}
