//! Packs on a real nginx, and on a server that misbehaves. Both listen on loopback alone.
#![cfg(all(unix, feature = "http"))]

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use geomip::{Pose, Terrain};
use tempfile::TempDir;

use super::{SAMPLE, pack_of, saved};
use crate::common::{geomip, json, stderr};
use crate::picture::{Studio, hostile, poses};

/// Serves the sample as `/sample.gmip`, and without ranges as `/whole/sample.gmip`.
pub struct Nginx {
    pub folder: TempDir,
    address: String,
    process: Child,
}

impl Nginx {
    pub fn start() -> Self {
        let (folder, _) = saved("sample.gmip", &SAMPLE.pack);
        let root = folder.path().display();
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let temporary = temporary.map(|kind| format!("{kind}_temp_path temp;")).concat();
        let config = format!(
            "daemon off; master_process off; pid nginx.pid; events {{}}
             http {{
                 log_format bytes $body_bytes_sent; access_log sent.log bytes; {temporary}
                 gzip on; gzip_types *;
                 server {{
                     listen {address}; root \"{root}\";
                     location /whole/ {{ alias \"{root}/\"; max_ranges 0; }}
                     location = /moved.gmip {{ return 302 /sample.gmip; }}
                 }}
             }}"
        );
        std::fs::write(folder.path().join("nginx.conf"), config).unwrap();
        let start = |program| {
            let options = ["-e", "error.log", "-c", "nginx.conf", "-p"];
            Command::new(program).args(options).arg(folder.path()).spawn()
        };
        let process = start("nginx").or_else(|_| start("/usr/sbin/nginx"));
        let mut process = process.expect("scripts/test installs nginx");
        while TcpStream::connect(&address).is_err() {
            assert_eq!(process.try_wait().unwrap(), None, "nginx has ended");
            std::thread::sleep(Duration::from_millis(10));
        }
        Self { folder, address, process }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}/{path}", self.address)
    }

    pub fn bytes_sent(&self) -> usize {
        let log = std::fs::read_to_string(self.folder.path().join("sent.log")).unwrap();
        log.lines().map(|line| line.parse::<usize>().unwrap()).sum()
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

#[derive(Clone, Copy)]
enum Answer {
    Sound,
    Busy,
    /// Closes the connection at once, or half way through the body.
    Hangup,
    Half,
    /// Starts a byte early, and says so.
    Shifted,
    Silence,
}

/// Serves the sample with the answer for each request's number. Returns its URL and that count.
fn misbehave(answer: fn(usize) -> Answer) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/sample.gmip", listener.local_addr().unwrap());
    let requests = Arc::new(AtomicUsize::new(0));
    let count = requests.clone();
    std::thread::spawn(move || {
        let mut held = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
            let range = head.split_once("bytes=").unwrap().1.lines().next().unwrap();
            let (first, last) = range.split_once('-').unwrap();
            let [first, last] = [first, last].map(|end| end.parse::<usize>().unwrap());
            let partial = |first: usize| {
                let (size, length) = (SAMPLE.pack.len(), last + 1 - first);
                let head = format!(
                    "HTTP/1.1 206 Partial Content\r\nContent-Range: bytes {first}-{last}/{size}\r\n\
                     Content-Length: {length}\r\nConnection: close\r\n\r\n"
                );
                [head.as_bytes(), &SAMPLE.pack[first..=last]].concat()
            };
            let bytes = match answer(count.fetch_add(1, SeqCst)) {
                Answer::Sound => partial(first),
                Answer::Busy => b"HTTP/1.1 503 Busy\r\nConnection: close\r\n\r\n".into(),
                Answer::Hangup => Vec::new(),
                Answer::Half => {
                    partial(first).drain(..).rev().skip((last - first) / 2).rev().collect()
                }
                Answer::Shifted => partial(first - 1),
                Answer::Silence => {
                    held.push(stream);
                    continue;
                }
            };
            stream.write_all(&bytes).ok();
        }
    });
    (url, requests)
}

fn low_pose() -> Pose {
    poses(&SAMPLE.terrain, 1.0)[0]
}

fn assert_draws_the_sample(url: &str) {
    let mut studio = Studio::new(&Terrain::open(url).unwrap());
    let depth_m = studio.shoot(low_pose()).depth_m;
    assert_eq!(format!("{:?}", studio.renderer.take_errors()), "[]");
    assert!(depth_m == Studio::new(&SAMPLE.terrain).shoot(low_pose()).depth_m);
}

#[test]
fn nginx_sends_only_what_a_view_needs() {
    let nginx = Nginx::start();
    // A proxy from the environment is not for loopback, and this one would never answer.
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut info = geomip();
    info.env("ALL_PROXY", format!("http://{}", proxy.local_addr().unwrap()));
    info.env_remove("NO_PROXY").env_remove("no_proxy");
    assert_eq!(json(info.args(["info", &nginx.url("moved.gmip?token=1")]))["height"], 1100);
    assert!(nginx.bytes_sent() < 2000);
    assert_draws_the_sample(&nginx.url("sample.gmip"));
    assert!(nginx.bytes_sent() < SAMPLE.pack.len() * 3 / 4);
}

#[test]
fn a_server_without_ranges_or_without_the_file_is_refused() {
    let nginx = Nginx::start();
    for (path, words) in [("whole/sample.gmip", "supports ranges"), ("none.gmip", "404")] {
        let message = stderr(geomip().args(["info", &nginx.url(path)]), 1);
        assert!(message.contains(&nginx.url(path)) && message.contains(words), "{message}");
    }
}

#[test]
fn a_file_that_is_replaced_mid_flight_is_never_mixed_in() {
    for size in [[1500, 1100], [9, 9]] {
        let nginx = Nginx::start();
        let mut studio = Studio::new(&Terrain::open(nginx.url("sample.gmip")).unwrap());
        let other = pack_of(&hostile(size, [32.0, 16.0], 2));
        std::fs::write(nginx.folder.path().join("sample.gmip"), other).unwrap();
        let picture = studio.shoot(poses(&SAMPLE.terrain, 1.0)[2]);
        picture.check(&SAMPLE.truth, picture.stats.error_px, "a replaced file");
        let errors = studio.renderer.take_errors();
        assert!(!errors.is_empty() && errors.iter().all(|error| error.cause.contains("replaced")));
    }
}

#[test]
fn dropped_connections_and_a_busy_server_are_tried_again() {
    let (url, _) = misbehave(|number| match number {
        0 | 9 | 20 => Answer::Hangup,
        1 | 5 | 12 => Answer::Half,
        2 | 15 => Answer::Busy,
        _ => Answer::Sound,
    });
    assert_draws_the_sample(&url);
}

#[test]
fn a_silent_connection_times_out_and_is_tried_again() {
    let (url, requests) =
        misbehave(|number| if number == 0 { Answer::Silence } else { Answer::Sound });
    assert_eq!(Terrain::open(url).unwrap().width(), 1500);
    assert_eq!(requests.load(SeqCst), 3);
}

#[test]
fn a_server_that_stays_broken_is_given_up_on() {
    let (url, requests) = misbehave(|_| Answer::Half);
    assert!(Terrain::open(url).err().unwrap().cause.contains("gave up"));
    assert_eq!(requests.load(SeqCst), 6);
    let (url, _) = misbehave(|number| if number == 0 { Answer::Sound } else { Answer::Shifted });
    assert!(Terrain::open(url).err().unwrap().cause.contains("another range"));

    // The header, the index and the eleven coarsest pages get through.
    let (url, requests) =
        misbehave(|number| if number < 14 { Answer::Sound } else { Answer::Hangup });
    let folder = tempfile::tempdir().unwrap();
    let mut render = geomip();
    render.current_dir(&folder).args(["render", &url, "-o", "out.png", "--size", "320x180"]);
    let message = stderr(render.args(["--pose", "20000,2000,11000,20000,0,10000"]), 1);
    assert!(message.contains("gave up") && folder.path().join("out.png").exists(), "{message}");
    assert!(requests.load(SeqCst) < 200);
}

#[test]
fn a_sparse_pack_is_drawn_from_a_server_as_from_its_file() {
    let (nginx, file) =
        (Nginx::start(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/version-2-layers.gmip"));
    std::fs::copy(file, nginx.folder.path().join("layers.gmip")).unwrap();
    let pose = Pose::new([20.0, 130.0, 30.0], [400.0, 150.0, 32.0]);
    let [served, own] = [&nginx.url("layers.gmip"), file]
        .map(|it| Studio::new(&Terrain::open(it).unwrap()).shoot(pose));
    assert!(own.ground_pixels() > 1000 && served.depth_m == own.depth_m);
}
