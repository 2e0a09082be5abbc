//! A web server for a folder, whose every answer a test can change.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Instant;

#[derive(Clone)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    pub at: Instant,
    /// With its query.
    pub path: String,
    /// The first byte and the last.
    pub range: Option<[usize; 2]>,
    /// The bytes of the answer's body.
    pub sent: usize,
    head: Vec<String>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut lines = self.head.iter().filter_map(|line| line.split_once(": "));
        lines.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }
}

/// A status, lines of headers, and a body.
pub type Reply = (u16, String, Vec<u8>);

pub fn reply(status: u16, headers: &str) -> Option<Reply> {
    Some((status, headers.into(), Vec::new()))
}

pub struct Mock {
    pub address: String,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Mock {
    /// `meddle` may answer in the server's place, or change the request that the server answers.
    pub fn start(
        folder: &Path,
        mut meddle: impl FnMut(&mut Request) -> Option<Reply> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, folder) = (listener.local_addr().unwrap().to_string(), folder.to_owned());
        let log = Arc::<Mutex<Vec<Request>>>::default();
        let shared = log.clone();
        std::thread::spawn(move || {
            for (number, mut stream) in listener.incoming().flatten().enumerate() {
                let Some(asked) = read(&stream, number) else { continue };
                let mut request = asked.clone();
                let (status, headers, body) =
                    meddle(&mut request).unwrap_or_else(|| serve(&folder, &request));
                shared.lock().unwrap().push(Request { sent: body.len(), ..asked });
                let headers: String = headers.lines().map(|line| format!("{line}\r\n")).collect();
                let length = body.len();
                let head = format!(
                    "HTTP/1.1 {status} X\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n"
                );
                stream.write_all(&[head.into_bytes(), body].concat()).ok();
            }
        });
        Self { address, log }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}/{path}", self.address)
    }

    /// Those since the last call.
    pub fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.log.lock().unwrap())
    }
}

fn read(stream: &TcpStream, number: usize) -> Option<Request> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let path = head.first()?.split(' ').nth(1)?.into();
    let mut request = Request { number, at: Instant::now(), path, range: None, sent: 0, head };
    let ends = request.header("Range").and_then(|it| it.strip_prefix("bytes=")?.split_once('-'));
    request.range = ends.map(|(first, last)| [first, last].map(|end| end.parse().unwrap()));
    Some(request)
}

fn serve(folder: &Path, request: &Request) -> Reply {
    let file = std::fs::read(folder.join(request.path[1..].split('?').next().unwrap()));
    match (file, request.range) {
        (Err(_), _) => (404, String::new(), Vec::new()),
        (Ok(bytes), None) => (200, String::new(), bytes),
        (Ok(bytes), Some([first, _])) if first >= bytes.len() => (416, String::new(), Vec::new()),
        (Ok(bytes), Some([first, last])) => {
            let last = last.min(bytes.len() - 1);
            let range = format!("Content-Range: bytes {first}-{last}/{}", bytes.len());
            (206, range, bytes[first..=last].into())
        }
    }
}
