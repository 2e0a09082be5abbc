//! Files, and ranges of them, on any static HTTP server.
//!
//! `address` reads URLs, `route` knows proxies and certificates, `client` makes a request until it
//! works or is hopeless, and `headers` reads what an answer says of times and ranges.

mod address;
mod client;
mod headers;
mod route;

use std::io::{self, Read};
use std::sync::Mutex;

use super::store::{Facts, Fetched, Store, lock};
use client::{Answer, Client, Failure};
use headers::header;
pub(crate) use route::CONNECTIONS;

/// One file, read by ranges.
pub(crate) struct Server {
    client: Client,
    /// From the latest range.
    facts: Mutex<Option<Facts>>,
}

impl Server {
    pub fn new(url: &str) -> io::Result<Self> {
        Ok(Self { client: Client::new(url)?, facts: Mutex::new(None) })
    }

    /// At least one byte unless the file ends before `offset`, and the file's size.
    fn part(&self, offset: u64, length: usize) -> io::Result<(Vec<u8>, u64)> {
        let range = format!("bytes={offset}-{}", offset.saturating_add(length as u64 - 1));
        let mut was_whole = false;
        self.client.get("", Some(&range), |mut answer| {
            let claimed = header(&answer, "Content-Length").and_then(|it| it.parse::<u64>().ok());
            let status = answer.status();
            if let Some(coding) = headers::coding(&answer).filter(|_| status.is_success()) {
                return Err(Failure::Lasting(format!(
                    "the server sends it compressed (Content-Encoding: {coding}), and a range of \
                     that cannot be read; serve the file as it is, or download it first"
                )));
            }
            let [first, end, size] = match (status.as_u16(), claimed) {
                (206, _) => (header(&answer, "Content-Range").and_then(headers::range))
                    .filter(|&[first, end, _]| first == offset && end > first)
                    .ok_or(Failure::Lasting(
                        "the server sent another range than asked for".into(),
                    ))?,
                (416, _) => return Ok((Vec::new(), offset)),
                (200, Some(size)) if offset == 0 && size <= length as u64 => [0, size, size],
                (200, _) => {
                    let cause = format!(
                        "the server answered {status} to a Range request, so the file cannot be \
                         read in parts; serve it with one that supports ranges, such as nginx, or \
                         download it first"
                    );
                    // A cache on the way may do so while it fills.
                    let is_stray = !std::mem::replace(&mut was_whole, true);
                    let may_pass = is_stray || lock(&self.facts).is_some();
                    return Err(if may_pass { Failure::Passing } else { Failure::Lasting }(cause));
                }
                _ => return Err(Failure::of(&answer)),
            };
            let mut bytes = body(&mut answer, length as u64)?;
            if bytes.len() as u64 != (end - first).min(length as u64 + 1) {
                return Err(Failure::Passing("the answer had the wrong length".into()));
            }
            bytes.truncate(length);
            let stamp = header(&answer, "ETag").or(header(&answer, "Last-Modified"));
            let version = format!("{size} {}", stamp.unwrap_or_default());
            let keep_for = Some(headers::freshness(&answer));
            *lock(&self.facts) = Some(Facts { size, version, keep_for });
            Ok((bytes, size))
        })
    }
}

impl Store for Server {
    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let (mut bytes, mut size) = (Vec::new(), u64::MAX);
        // A server may send less than it was asked for.
        while bytes.len() < length && offset + (bytes.len() as u64) < size {
            let part;
            (part, size) = self.part(offset + bytes.len() as u64, length - bytes.len())?;
            bytes.extend(part);
        }
        Ok(bytes)
    }

    fn facts(&self) -> io::Result<Facts> {
        if lock(&self.facts).is_none() {
            self.part(0, 1)?;
        }
        Ok(lock(&self.facts).clone().unwrap_or_default())
    }

    fn workers(&self) -> usize {
        CONNECTIONS
    }
}

/// Small files whose URLs start alike, each read whole.
pub(crate) struct Site(Client);

impl Site {
    pub fn new(start: &str) -> io::Result<Self> {
        Client::new(start).map(Self)
    }

    /// The file whose URL goes on with `rest`. `None` if the server says that there is none.
    pub fn get(&self, rest: &str, most_bytes: u64) -> io::Result<Option<Fetched>> {
        self.0.get(rest, None, |mut answer| {
            match answer.status().as_u16() {
                200 => {}
                204 | 404 | 410 => return Ok(None),
                _ => return Err(Failure::of(&answer)),
            }
            let mut bytes = body(&mut answer, most_bytes)?;
            match headers::coding(&answer).as_deref() {
                None => {}
                Some("gzip" | "x-gzip") => {
                    let packed = std::mem::take(&mut bytes);
                    let mut plain = flate2::bufread::GzDecoder::new(&*packed).take(most_bytes + 1);
                    let damaged =
                        |error| Failure::Passing(format!("its gzip is damaged ({error})"));
                    plain.read_to_end(&mut bytes).map_err(damaged)?;
                }
                Some(coding) => {
                    let cause = format!("the server sends it compressed as {coding}, unasked");
                    return Err(Failure::Lasting(cause));
                }
            }
            if bytes.len() as u64 > most_bytes {
                let cause = format!("it is past the limit of {} MiB", most_bytes >> 20);
                return Err(Failure::Lasting(cause));
            }
            Ok(Some(Fetched { bytes, keep_for: Some(headers::freshness(&answer)) }))
        })
    }
}

/// With one byte more than `most` if there is one. Reading to the very end lets the connection be
/// used again.
fn body(answer: &mut Answer, most: u64) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    match answer.body_mut().as_reader().take(most + 1).read_to_end(&mut bytes) {
        Ok(_) => Ok(bytes),
        Err(error) => Err(Failure::Passing(format!("the connection broke off ({error})"))),
    }
}
