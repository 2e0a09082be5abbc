//! What the headers of an answer say.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ureq::http::Response;

pub(super) fn header<'a, B>(answer: &'a Response<B>, name: &str) -> Option<&'a str> {
    Some(answer.headers().get(name)?.to_str().ok()?.trim())
}

/// How the body is compressed, if it is.
pub(super) fn coding<B>(answer: &Response<B>) -> Option<String> {
    let coding = header(answer, "Content-Encoding")?.to_ascii_lowercase();
    // Some object stores leave in how the file was uploaded.
    (!matches!(&*coding, "" | "identity" | "aws-chunked" | "utf-8")).then_some(coding)
}

/// The first byte, the one after the last, and the file's size, from `bytes 0-27/1000`.
pub(super) fn range(header: &str) -> Option<[u64; 3]> {
    let (range, size) = header.strip_prefix("bytes ")?.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let end = last.parse::<u64>().ok()?.checked_add(1)?;
    Some([first.parse().ok()?, end, size.parse().unwrap_or(u64::MAX)])
}

pub(super) fn retry_after<B>(answer: &Response<B>) -> Option<Duration> {
    let value = header(answer, "Retry-After")?;
    let seconds = value.parse().ok().or_else(|| Some(date(value)?.saturating_sub(now(answer))))?;
    Some(Duration::from_secs(seconds.min(u32::MAX.into())))
}

/// How long the answer may be used without asking again, by RFC 9111.
pub(super) fn freshness<B>(answer: &Response<B>) -> Duration {
    let lines = answer.headers().get_all("Cache-Control").iter();
    let rules = lines.filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(','));
    let rules: Vec<_> = rules.map(|rule| rule.trim().to_ascii_lowercase()).collect();
    let max_age = rules.iter().find_map(|rule| rule.strip_prefix("max-age="));
    let seconds = if rules.iter().any(|rule| rule == "no-store" || rule == "no-cache") {
        0
    } else if let Some(seconds) = max_age {
        seconds.trim_matches('"').parse().unwrap_or(0)
    } else if let Some(expires) = header(answer, "Expires") {
        date(expires).unwrap_or(0).saturating_sub(now(answer))
    } else {
        let modified = header(answer, "Last-Modified").and_then(date);
        modified.map_or(0, |modified| now(answer).saturating_sub(modified) / 10)
    };
    let age = header(answer, "Age").and_then(|age| age.parse().ok()).unwrap_or(0);
    Duration::from_secs(seconds.saturating_sub(age).min(u32::MAX.into()))
}

/// By the server's clock where it tells, since its other dates are.
fn now<B>(answer: &Response<B>) -> u64 {
    let own = || SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    header(answer, "Date").and_then(date).unwrap_or_else(own)
}

/// Seconds since 1970, from `Sun, 06 Nov 1994 08:49:37 GMT`.
fn date(text: &str) -> Option<u64> {
    const FROM_MARCH: [&str; 12] =
        ["Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb"];
    let words: Vec<_> = text.split([' ', ':']).collect();
    let [_, day, month, year, hour, minute, second, _] = words[..] else { return None };
    let number = |word: &str| word.parse::<u16>().ok().map(u64::from);
    let month = FROM_MARCH.iter().position(|name| *name == month)? as u64;
    // In years that start in March, the leap day comes last.
    let year = number(year)?.checked_sub(month / 10)?;
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5;
    let days = (days + number(day)?).checked_sub(719_469)?;
    Some(((days * 24 + number(hour)?) * 60 + number(minute)?) * 60 + number(second)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(headers: &[(&str, &str)]) -> Response<()> {
        let dated = Response::builder().header("Date", "Thu, 29 Feb 2024 23:59:50 GMT");
        headers.iter().fold(dated, |it, (name, value)| it.header(*name, *value)).body(()).unwrap()
    }

    #[test]
    fn times_are_read_as_seconds_or_as_dates() {
        assert_eq!(date("Sun, 06 Nov 1994 08:49:37 GMT"), Some(784_111_777));
        let later = "Fri, 01 Mar 2024 00:00:10 GMT";
        for (value, seconds) in [("7", Some(7)), (later, Some(20)), ("soon", None)] {
            let wait = retry_after(&answer(&[("Retry-After", value)]));
            assert_eq!(wait.map(|wait| wait.as_secs()), seconds);
        }
        for (headers, seconds) in [
            (&[("Cache-Control", "public, Max-Age=60"), ("Age", "15"), ("Expires", later)][..], 45),
            (&[("Cache-Control", "max-age=60"), ("Cache-Control", "no-store")], 0),
            (&[("Expires", later)], 20),
            (&[("Expires", "0"), ("Last-Modified", "Thu, 29 Feb 2024 22:59:50 GMT")], 0),
            (&[("Last-Modified", "Thu, 29 Feb 2024 22:59:50 GMT")], 360),
            (&[], 0),
        ] {
            assert_eq!(freshness(&answer(headers)).as_secs(), seconds, "{headers:?}");
        }
    }
}
