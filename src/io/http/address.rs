//! URLs as users type them and as servers redirect to them.

use std::net::IpAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use ureq::http::Uri;

/// What a browser escapes in a URL that is typed, besides all that is not ASCII.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

pub(super) fn parse(url: &str) -> Result<Uri, String> {
    let url = url.split('#').next().unwrap_or(url);
    let uri = utf8_percent_encode(url, ESCAPED).to_string().parse::<Uri>();
    let uri = uri.map_err(|cause| cause.to_string())?;
    let port =
        uri.authority().and_then(|it| it.as_str().rsplit(['@', ']']).next()?.split_once(':'));
    match (uri.scheme_str(), uri.host()) {
        _ if port.is_some_and(|(_, port)| !port.is_empty()) && uri.port().is_none() => {
            Err("its port is no number; in a password, write / ? # as %2F %3F %23".into())
        }
        (Some("http" | "https"), Some(host)) if !host.is_empty() => Ok(uri),
        _ => Err("it names no web server".into()),
    }
}

/// The URL without its user and password, and the `Authorization` header that they make.
pub(super) fn split_login(url: &str) -> (String, Option<String>) {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    let Some((login, _)) = authority.rsplit_once('@') else { return (url.into(), None) };
    let mut plain: Vec<u8> = percent_decode_str(login).collect();
    plain.extend((!login.contains(':')).then_some(b':'));
    let header = format!("Basic {}", BASE64_STANDARD.encode(plain));
    (format!("{scheme}://{}", &rest[login.len() + 1..]), Some(header))
}

/// Where a `Location` header leads from `base`.
pub(super) fn resolve(base: &Uri, location: &str) -> String {
    let scheme = base.scheme_str().unwrap_or_default();
    let host = base.authority().map_or("", |it| it.as_str());
    let (path, query) = location.split_at(location.find(['?', '#']).unwrap_or(location.len()));
    if path.contains("://") {
        return location.into();
    } else if path.starts_with("//") {
        return format!("{scheme}:{location}");
    }
    let joined = match path.chars().next() {
        None => base.path().into(),
        Some('/') => path.into(),
        Some(_) => format!("{}/{path}", base.path().rsplit_once('/').map_or("", |it| it.0)),
    };
    let mut steps = Vec::new();
    for step in joined.split('/').skip(1) {
        match step {
            "." => {}
            ".." => drop(steps.pop()),
            step => steps.push(step),
        }
    }
    format!("{scheme}://{host}/{}{query}", steps.join("/"))
}

/// Whether a password for `named` may be sent to `other`: the same server, or its secure twin.
pub(super) fn is_same_server(named: &Uri, other: &Uri) -> bool {
    let is_safe = named.scheme() == other.scheme() || other.scheme_str() == Some("https");
    is_safe && named.authority() == other.authority()
}

/// Whether it goes round a proxy: as loopback, which that would take for itself, or by `NO_PROXY`.
pub(super) fn is_direct(uri: &Uri, no_proxy: &str) -> bool {
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']).to_ascii_lowercase();
    let is_listed = |entry: &str| match entry.strip_suffix('*') {
        Some(start) => host.starts_with(start),
        None if entry.ends_with('.') => host.starts_with(entry),
        None => {
            let domain = entry.trim_matches(['*', '.', '[', ']']);
            host.strip_suffix(domain).is_some_and(|sub| sub.is_empty() || sub.ends_with('.'))
        }
    };
    host == "localhost"
        || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
        || no_proxy.to_ascii_lowercase().replace(',', " ").split_whitespace().any(is_listed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations_are_relative_to_the_url_that_gave_them() {
        let base = parse("http://a:8/b/c.tif?k=1").unwrap();
        for (location, url) in [
            ("https://d/e", "https://d/e"),
            ("//d/e", "http://d/e"),
            ("/e?to=http://f/../g", "http://a:8/e?to=http://f/../g"),
            ("./d/../../e.tif", "http://a:8/e.tif"),
            ("?k=2", "http://a:8/b/c.tif?k=2"),
        ] {
            assert_eq!(resolve(&base, location), url);
        }
    }

    #[test]
    fn no_proxy_lists_domains_with_all_below_them() {
        let uri = parse("https://tiles.Example.org:8/a").unwrap();
        for list in ["*", "a, example.org", ".example.org", "*.EXAMPLE.org", "tiles.*", "tiles."] {
            assert!(is_direct(&uri, list), "{list}");
        }
        for list in ["", " ,", "ample.org", "tiles", "a.tiles.example.org"] {
            assert!(!is_direct(&uri, list), "{list}");
        }
        assert!(is_direct(&parse("http://[::1]/").unwrap(), ""));
    }

    #[test]
    fn a_password_is_decoded_and_stays_with_its_server() {
        let (url, login) = split_login("http://me:p%40ss%2F@a/b@c");
        assert_eq!((&*url, login.as_deref()), ("http://a/b@c", Some("Basic bWU6cEBzcy8=")));
        let same = |a, b| is_same_server(&parse(a).unwrap(), &parse(b).unwrap());
        assert!(same("http://a/b", "https://a/c") && !same("https://a/b", "http://a/b"));
        assert!(!same("http://a/b", "http://b/b") && !same("http://a/b", "http://a:81/b"));
        assert!(parse("http://me:pa/ss@a/b").is_err() && parse("http://[::1]/höhe 1").is_ok());
    }
}
