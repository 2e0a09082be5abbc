//! Ranges of a file on any static HTTP server.
//!
//! Nothing here asks whether the file is still the same: the pages' checksums tell.

use std::io::{self, Read};
use std::net::IpAddr;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use ureq::Agent;
use ureq::http::Uri;
use ureq::tls::{PemItem, TlsConfig, parse_pem};

use super::store::Store;

/// Requests under way at once, which hides the round trips.
const CONNECTIONS: usize = 8;
/// For each of finding the host, connecting, and any silence after that.
const TIMEOUT: Duration = Duration::from_secs(8);
/// For a whole request, however steadily its bytes trickle in.
const DEADLINE: Duration = Duration::from_secs(60);
const ATTEMPTS: u32 = 6;
/// Before the second attempt. It doubles for each one after.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// No attempt starts this long after the first.
const PATIENCE: Duration = Duration::from_secs(12);
/// Once a request has given up, others fail at once for this long, so that their waits do not add up.
const REST: Duration = Duration::from_secs(5);

pub(crate) struct Server {
    uri: Uri,
    agent: Agent,
    gave_up: Mutex<Option<(Instant, String)>>,
}

enum Failure {
    /// Another attempt may do better.
    Passing(String),
    Lasting(String),
}

impl Server {
    pub fn new(url: &str) -> io::Result<Self> {
        let uri: Uri = (url.replace(' ', "%20").parse())
            .map_err(|cause| io::Error::other(format!("it is not a valid URL: {cause}")))?;
        let mut config = Agent::config_builder()
            .user_agent(concat!("geomip/", env!("CARGO_PKG_VERSION")))
            .accept_encoding("identity")
            .http_status_as_error(false)
            .max_idle_connections_per_host(CONNECTIONS)
            .timeout_resolve(Some(TIMEOUT))
            .timeout_connect(Some(TIMEOUT))
            .timeout_per_read(Some(TIMEOUT))
            .timeout_global(Some(DEADLINE));
        if uri.host().is_some_and(is_loopback) {
            config = config.proxy(None);
        }
        if let Some(file) =
            std::env::var_os("SSL_CERT_FILE").filter(|_| uri.scheme_str() == Some("https"))
        {
            let pem = std::fs::read(file)
                .map_err(|cause| io::Error::other(format!("cannot read SSL_CERT_FILE: {cause}")))?;
            let roots = parse_pem(&pem).filter_map(|item| match item {
                Ok(PemItem::Certificate(root)) => Some(root),
                _ => None,
            });
            config = config.tls_config(TlsConfig::builder().root_certs(roots.into()).build());
        }
        Ok(Self { uri, agent: config.build().new_agent(), gave_up: Mutex::new(None) })
    }

    fn request(&self, offset: u64, length: usize) -> Result<Vec<u8>, Failure> {
        let last = offset + length as u64 - 1;
        let request = self.agent.get(&self.uri).header("Range", format!("bytes={offset}-{last}"));
        let mut response = request.call().map_err(|error| {
            use ureq::Error::{ConnectionFailed, Io, Protocol, Timeout};
            let cause = format!("the request failed ({error})");
            match error {
                Io(_) | Timeout(_) | ConnectionFailed | Protocol(_) => Failure::Passing(cause),
                _ => Failure::Lasting(cause),
            }
        })?;
        let answer = format!("the server answered {}", response.status());
        match response.status().as_u16() {
            206 => {}
            416 => return Ok(Vec::new()),
            200 => {
                return Err(Failure::Lasting(format!(
                    "{answer} to a Range request, so it cannot stream a pack; serve the file \
                     with one that supports ranges, such as nginx, or download it first"
                )));
            }
            408 | 429 | 500.. => return Err(Failure::Passing(answer)),
            _ => return Err(Failure::Lasting(answer)),
        }
        let range = response.headers().get("Content-Range").and_then(|value| value.to_str().ok());
        let end = match range.and_then(parse_range) {
            Some([first, end, size]) if first == offset && (end == last + 1 || end == size) => end,
            _ => {
                return Err(Failure::Lasting(
                    "the server sent another range than asked for".into(),
                ));
            }
        };
        let mut bytes = Vec::with_capacity(length);
        // Reading to the very end lets the connection be used again.
        match response.body_mut().as_reader().take(length as u64 + 1).read_to_end(&mut bytes) {
            Ok(count) if offset + count as u64 == end && count <= length => Ok(bytes),
            Ok(_) => Err(Failure::Passing("the answer had the wrong length".into())),
            Err(error) => Err(Failure::Passing(format!("the connection broke off ({error})"))),
        }
    }
}

impl Store for Server {
    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let gave_up = || self.gave_up.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, cause)) = gave_up().as_ref().filter(|(when, _)| when.elapsed() < REST) {
            return Err(io::Error::other(cause.clone()));
        }
        let (start, mut attempts) = (Instant::now(), 0);
        loop {
            attempts += 1;
            match self.request(offset, length) {
                Ok(bytes) => return Ok(bytes),
                Err(Failure::Lasting(cause)) => return Err(io::Error::other(cause)),
                Err(Failure::Passing(_)) if attempts < ATTEMPTS && start.elapsed() < PATIENCE => {
                    std::thread::sleep(FIRST_PAUSE * (1 << (attempts - 1)));
                }
                Err(Failure::Passing(cause)) => {
                    let cause = format!("{cause}; gave up after attempt {attempts}");
                    *gave_up() = Some((Instant::now(), cause.clone()));
                    return Err(io::Error::other(cause));
                }
            }
        }
    }

    fn workers(&self) -> usize {
        CONNECTIONS
    }
}

/// The first byte, the one after the last, and the file's size, from `bytes 0-27/1000`.
fn parse_range(header: &str) -> Option<[u64; 3]> {
    let (range, size) = header.strip_prefix("bytes ")?.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let end = last.parse::<u64>().ok()?.checked_add(1)?;
    Some([first.parse().ok()?, end, size.parse().unwrap_or(u64::MAX)])
}

/// A proxy would take such a host for itself.
fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}
