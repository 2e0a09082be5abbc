//! Requests that are made again until they work or are hopeless, through redirects.

use std::io;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use ureq::Body;
use ureq::http::{Response, Uri};

use super::route::Route;
use super::{address, headers};
use crate::io::store::lock;

const ATTEMPTS: u32 = 6;
/// Before the second attempt. It doubles for each one after.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// No attempt starts this long after the first, unless the server asked for the wait.
const PATIENCE: Duration = Duration::from_secs(12);
/// What a server that has too many requests gets, if it does not say how long it needs.
const USUAL_WAIT: Duration = Duration::from_secs(2);
/// The most that one request waits in all because the server asks it to.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// Once a request has given up, others fail at once for this long, so that their waits do not add up.
const REST: Duration = Duration::from_secs(5);
const MAX_REDIRECTS: usize = 10;

pub(super) type Answer = Response<Body>;

pub(super) enum Failure {
    /// Another attempt may do better.
    Passing(String),
    /// The server wants no request for this long.
    Busy(String, Duration),
    Lasting(String),
}

impl Failure {
    /// Of an answer whose status is not one that was hoped for.
    pub fn of(answer: &Answer) -> Self {
        let cause = format!("the server answered {}", answer.status());
        let wait = headers::retry_after(answer).filter(|wait| !wait.is_zero());
        match (answer.status().as_u16(), wait) {
            (408 | 429 | 500.., Some(wait)) => Self::Busy(cause, wait),
            (429, None) => Self::Busy(cause, USUAL_WAIT),
            (408 | 500.., None) => Self::Passing(cause),
            _ => Self::Lasting(cause),
        }
    }
}

/// Asks for the URLs that start with one text: those of a template, or that one alone.
pub(super) struct Client {
    start: String,
    login: Option<String>,
    route: Route,
    state: Mutex<State>,
}

/// What all threads' requests have learnt.
#[derive(Default)]
struct State {
    /// What a redirect put in the place of `start`.
    moved_to: Option<String>,
    /// Until when the server wants no request, and how it said so.
    busy: Option<(Instant, String)>,
    /// Until when requests fail at once, and why.
    resting: Option<(Instant, String)>,
    last_success: Option<Instant>,
}

impl Client {
    pub fn new(start: &str) -> io::Result<Self> {
        let (start, login) = address::split_login(start);
        Ok(Self { route: Route::new(&start)?, start, login, state: Mutex::default() })
    }

    /// What `read` makes of the answer for the URL that goes on with `rest`.
    pub fn get<T>(
        &self,
        rest: &str,
        range: Option<&str>,
        mut read: impl FnMut(Answer) -> Result<T, Failure>,
    ) -> io::Result<T> {
        let (start, mut attempts, mut waited) = (Instant::now(), 0, Duration::ZERO);
        loop {
            self.wait_for_turn(&mut waited)?;
            match self.find(rest, range).and_then(&mut read) {
                Ok(result) => {
                    lock(&self.state).last_success = Some(Instant::now());
                    return Ok(result);
                }
                Err(Failure::Lasting(cause)) => return Err(io::Error::other(cause)),
                Err(Failure::Busy(cause, wait)) => {
                    let busy = &mut lock(&self.state).busy;
                    *busy = busy.take().max(Some((Instant::now() + wait, cause)));
                }
                Err(Failure::Passing(cause)) => {
                    attempts += 1;
                    if attempts < ATTEMPTS && start.elapsed() < PATIENCE + waited {
                        std::thread::sleep(FIRST_PAUSE * (1 << (attempts - 1)));
                        continue;
                    }
                    let cause = format!("{cause}; gave up after attempt {attempts}");
                    let mut state = lock(&self.state);
                    // While others get through, the fault is this URL's alone.
                    if state.last_success < Some(start) {
                        state.resting = Some((Instant::now() + REST, cause.clone()));
                    }
                    return Err(io::Error::other(cause));
                }
            }
        }
    }

    fn wait_for_turn(&self, waited: &mut Duration) -> io::Result<()> {
        loop {
            let (state, now) = (lock(&self.state), Instant::now());
            let in_force = |it: &Option<(Instant, String)>| it.clone().filter(|it| it.0 > now);
            if let Some((_, cause)) = in_force(&state.resting) {
                return Err(io::Error::other(cause));
            }
            let Some((until, cause)) = in_force(&state.busy) else { return Ok(()) };
            drop(state);
            *waited += until - now;
            if *waited > LONGEST_WAIT {
                let seconds = (until - now).as_secs_f64().ceil();
                let cause = format!("{cause}, and asks to wait {seconds} s more; try again later");
                return Err(io::Error::other(cause));
            }
            std::thread::sleep(until - now);
        }
    }

    /// Goes straight to where the last redirect led, for as long as that works.
    fn find(&self, rest: &str, range: Option<&str>) -> Result<Answer, Failure> {
        let moved_to = lock(&self.state).moved_to.clone();
        if let Some(moved_to) = moved_to {
            if let Ok((answer, _)) = self.follow(format!("{moved_to}{rest}"), rest, range)
                && (matches!(answer.status().as_u16(), 200..300 | 416 | 429)
                    || headers::retry_after(&answer).is_some())
            {
                return Ok(answer);
            }
            lock(&self.state).moved_to = None;
        }
        let (answer, url) = self.follow(format!("{}{rest}", self.start), rest, range)?;
        if answer.status().is_success() {
            let moved_to = url.strip_suffix(rest).filter(|start| *start != self.start);
            lock(&self.state).moved_to = moved_to.map(String::from);
        }
        Ok(answer)
    }

    /// The first answer that is no redirect, and its URL.
    fn follow(
        &self,
        mut url: String,
        rest: &str,
        range: Option<&str>,
    ) -> Result<(Answer, String), Failure> {
        let invalid = |what: &str, cause| Failure::Lasting(format!("{what} valid URL: {cause}"));
        let named = address::parse(&format!("{}{rest}", self.start));
        let named = named.map_err(|cause| invalid("it is not a", cause))?;
        for _ in 0..=MAX_REDIRECTS {
            let uri = address::parse(&url).map_err(|it| invalid("it redirects to no", it))?;
            let login = self.login.as_deref().filter(|_| address::is_same_server(&named, &uri));
            let answer = self.send(&uri, [("Range", range), ("Authorization", login)])?;
            let location = answer.headers().get("Location");
            match location.filter(|_| answer.status().is_redirection()) {
                Some(to) => url = address::resolve(&uri, &String::from_utf8_lossy(to.as_bytes())),
                None => return Ok((answer, url)),
            }
        }
        Err(Failure::Lasting(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    fn send(&self, uri: &Uri, headers: [(&str, Option<&str>); 2]) -> Result<Answer, Failure> {
        let agent = self.route.agent(uri).map_err(Failure::Lasting)?;
        let given = headers.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let request = given.fold(agent.get(uri), |it, (name, value)| it.header(name, value));
        request.call().map_err(|error| {
            use ureq::Error::{
                ConnectProxyFailed, ConnectionFailed, HostNotFound, Io, Protocol, Timeout,
            };
            let through = (agent.config().proxy())
                .map(|it| format!(" through the {} proxy {}", it.protocol(), it.host()));
            // Some errors quote the URL, whose query may be a signature.
            let text = error.to_string();
            let text = text.split('?').next().unwrap_or_default();
            let cause = format!("the request{} failed ({text})", through.unwrap_or_default());
            let advice = |advice: &str| Failure::Lasting(format!("{cause}; {advice}"));
            match error {
                _ if text.contains("UnknownIssuer") => {
                    advice("to trust who signed its certificate, name theirs in SSL_CERT_FILE")
                }
                _ if text.contains("certificate") => Failure::Lasting(cause),
                ConnectProxyFailed(_) if text.contains("407") => {
                    advice("give the proxy as http://USER:PASSWORD@HOST:PORT")
                }
                ConnectProxyFailed(_) if text.contains("responded 4") => {
                    advice("a proxy may allow only https on port 443; NO_PROXY goes round it")
                }
                Io(_) | Timeout(_) | ConnectionFailed | ConnectProxyFailed(_) | Protocol(_) => {
                    Failure::Passing(cause)
                }
                HostNotFound if lock(&self.state).last_success.is_some() => Failure::Passing(cause),
                _ => Failure::Lasting(cause),
            }
        })
    }
}
