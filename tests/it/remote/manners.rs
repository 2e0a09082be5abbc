//! Busy servers, odd answers, redirects, passwords and proxies.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::LazyLock;
use std::time::Duration;

use geomip::Terrain;
use tempfile::TempDir;

use super::mock::{Mock, Reply, Request, reply};
use crate::common::{geomip, json, stderr};

static PACK: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = TempDir::new().unwrap();
    stderr(geomip().current_dir(&folder).args(["generate", "--samples", "65", "-o", "a.gmip"]), 0);
    std::fs::read(folder.path().join("a.gmip")).unwrap()
});

/// Serves `a.gmip` until the folder is dropped.
fn serve(meddle: impl FnMut(&mut Request) -> Option<Reply> + Send + 'static) -> (Mock, TempDir) {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("a.gmip"), &*PACK).unwrap();
    (Mock::start(folder.path(), meddle), folder)
}

/// Reads the header, the index and a page, each of which has a checksum.
fn assert_opens(url: &str) {
    assert!(Terrain::open(url).unwrap().height_at(100.0, 100.0).unwrap().is_some());
}

#[test]
fn a_busy_server_is_left_alone_for_as_long_as_it_asks() {
    let (server, _folder) = serve(|it| reply(429, "Retry-After: 2").filter(|_| it.number == 1));
    assert_opens(&server.url("a.gmip"));
    let requests = server.requests();
    assert!(requests[2].at - requests[1].at >= Duration::from_secs(2));
    assert!(requests.iter().all(|it| it.header("User-Agent").unwrap().starts_with("geomip/")));

    let (server, _folder) = serve(|_| reply(503, "Retry-After: 3600"));
    let error = Terrain::open(server.url("a.gmip")).err().unwrap();
    assert!(error.cause.contains("asks to wait 3600 s"), "{error}");
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn short_ranges_and_stray_whole_answers_are_survived() {
    let (server, _folder) = serve(|it| {
        let [first, last] = it.range?;
        it.range = (it.number % 7 != 0).then_some([first, last.min(first + 499)]);
        None
    });
    assert_opens(&server.url("a.gmip"));
    assert!(server.requests().iter().filter(|it| it.sent == 500).count() > 4);
}

#[test]
fn a_compressed_range_is_named() {
    let headers = "Content-Range: bytes 0-27/1000\nContent-Encoding: gzip";
    let (server, _folder) = serve(|_| Some((206, headers.into(), vec![0; 28])));
    let error = Terrain::open(server.url("a.gmip")).err().unwrap();
    assert!(error.cause.contains("compressed (Content-Encoding: gzip)"), "{error}");
}

#[test]
fn a_redirect_is_remembered_until_it_expires_and_gets_no_password() {
    // The first signature holds for two requests.
    let (store, _folder) =
        serve(|it| reply(403, "").filter(|_| it.number >= 2 && it.path.ends_with("=0")));
    let target = store.url("a.gmip");
    let (front, _empty) =
        serve(move |it| reply(302, &format!("Location: {target}?signature={}", it.number)));
    assert_opens(&format!("http://me:p%40ss%2F@{}/moved.gmip", front.address));
    let (asked, served) = (front.requests(), store.requests());
    assert_eq!((asked.len(), served.len()), (2, 5));
    assert!(asked.iter().all(|it| it.header("Authorization") == Some("Basic bWU6cEBzcy8=")));
    assert!(served.iter().all(|it| it.header("Authorization").is_none()));
}

#[test]
fn no_message_holds_a_query_or_a_password() {
    let (server, _folder) = serve(|it| match it.path.split('?').next()? {
        "/loop.gmip" => reply(302, "Location: ?secret"),
        "/odd.gmip" => reply(302, &format!("Location: ftp://{}/a?secret", it.header("Host")?)),
        _ => None,
    });
    let cache = TempDir::new().unwrap();
    let url = |path: &str| format!("http://me:secret@{}/{path}?key=secret", server.address);
    let names = ["none.gmip", "loop.gmip", "odd.gmip", "none.tif", "none", "{z}/{x}/{y}.png"];
    for url in names.map(url).iter().chain([&url("a.gmip").replace("http", "s3")]) {
        let message = stderr(geomip().env("XDG_CACHE_HOME", cache.path()).args(["info", url]), 1);
        assert!(message.contains(&server.address) && !message.contains("secret"), "{message}");
    }
}

/// A SOCKS5 proxy that takes every connection to `server`, whatever host is asked for.
fn socks(server: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("socks5h://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let take = |mut from: &TcpStream, count: usize| {
                let mut bytes = vec![0; count];
                from.read_exact(&mut bytes).unwrap();
                bytes
            };
            take(&client, take(&client, 2)[1].into());
            client.write_all(&[5, 0]).unwrap();
            take(&client, usize::from(take(&client, 5)[4]) + 2);
            client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
            let mut far = TcpStream::connect(&server).unwrap();
            let (mut from, mut to) = (client.try_clone().unwrap(), far.try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            std::io::copy(&mut far, &mut client).ok();
        }
    });
    url
}

#[test]
fn a_socks_proxy_is_used_and_an_unknown_one_is_not_passed_over() {
    let (server, _folder) = serve(|_| None);
    // Where a request ends that goes round the proxy. The name does not count as loopback.
    let (direct, _same) = serve(|_| None);
    let url = direct.url("a.gmip").replace("127.0.0.1", "terrain.localhost");
    let through = |proxy: &str| {
        let mut info = geomip();
        info.env("ALL_PROXY", proxy).env_remove("NO_PROXY").env_remove("no_proxy");
        info.args(["info", &url]);
        info
    };
    let proxy = socks(server.address.clone());
    assert_eq!(json(&mut through(&proxy))["width"], 65);
    let message = stderr(&mut through(&proxy.replace("5h", "6")), 1);
    assert!(message.contains("ALL_PROXY names no"), "{message}");
    assert!(direct.requests().is_empty() && !server.requests().is_empty());
}

#[test]
fn a_proxy_that_fails_is_asked_again_and_one_that_refuses_can_be_gone_round() {
    let (proxy, _empty) = serve(|it| reply(if it.number == 0 { 503 } else { 403 }, ""));
    let (server, _folder) = serve(|_| None);
    let info = |no_proxy: &str| {
        let mut info = geomip();
        info.env("ALL_PROXY", &proxy.address).env("NO_PROXY", no_proxy).env_remove("no_proxy");
        // It leads to this machine, but does not count as loopback.
        info.args(["info", &server.url("a.gmip").replace("127.0.0.1", "0.0.0.0")]);
        info
    };
    let message = stderr(&mut info(""), 1);
    assert!(message.contains("403") && message.contains("NO_PROXY"), "{message}");
    assert!(server.requests().is_empty());
    if cfg!(unix) {
        assert_eq!(json(&mut info("a.test, 0.0.0.0"))["width"], 65);
    }
}
