//! How servers are reached: through which proxy, and trusting which certificates.

use std::io;
use std::time::Duration;

use ureq::http::Uri;
use ureq::tls::{PemItem, TlsConfig, parse_pem};
use ureq::{Agent, Proxy};

use super::address;

/// Requests under way at once, which hides the round trips.
pub(crate) const CONNECTIONS: usize = 8;
/// For each of finding the host, connecting, and any silence after that.
const TIMEOUT: Duration = Duration::from_secs(8);
/// For a whole request, however steadily its bytes trickle in.
const DEADLINE: Duration = Duration::from_secs(60);

const PROXIES: [&str; 6] =
    ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

/// The environment is read here. ureq would pass over a proxy that it cannot read, and has rules of
/// its own for `NO_PROXY`.
pub(super) struct Route {
    direct: Agent,
    /// Or why the proxy cannot be used.
    outward: Result<Agent, String>,
    no_proxy: String,
}

impl Route {
    /// For URLs that start so.
    pub fn new(start: &str) -> io::Result<Self> {
        let tls = match tls() {
            Err(cause) if start.to_ascii_lowercase().starts_with("https") => {
                return Err(io::Error::other(format!("cannot read SSL_CERT_FILE: {cause}")));
            }
            tls => tls.unwrap_or_default(),
        };
        let agent = |proxy| {
            let config = Agent::config_builder()
                .user_agent(concat!("geomip/", env!("CARGO_PKG_VERSION")))
                .accept_encoding("identity")
                .http_status_as_error(false)
                .max_redirects(0)
                .max_idle_connections_per_host(CONNECTIONS)
                .timeout_resolve(Some(TIMEOUT))
                .timeout_connect(Some(TIMEOUT))
                .timeout_per_read(Some(TIMEOUT))
                .timeout_global(Some(DEADLINE));
            config.tls_config(tls.clone()).proxy(proxy).build().new_agent()
        };
        let proxy = PROXIES.into_iter().find_map(|name| {
            Some(Proxy::new(&variable(name)?).map_err(|_| {
                format!("{name} names no HTTP, HTTPS, SOCKS4 or SOCKS5 proxy; mend or unset it")
            }))
        });
        let no_proxy = variable("NO_PROXY").or_else(|| variable("no_proxy")).unwrap_or_default();
        Ok(Self { direct: agent(None), outward: proxy.transpose().map(agent), no_proxy })
    }

    pub fn agent(&self, uri: &Uri) -> Result<&Agent, String> {
        match address::is_direct(uri, &self.no_proxy) {
            true => Ok(&self.direct),
            false => self.outward.as_ref().map_err(String::clone),
        }
    }
}

/// An empty one counts as unset.
fn variable(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().into_owned()).filter(|value| !value.is_empty())
}

fn tls() -> io::Result<TlsConfig> {
    let Some(file) = std::env::var_os("SSL_CERT_FILE").filter(|file| !file.is_empty()) else {
        return Ok(TlsConfig::default());
    };
    let pem = std::fs::read(file)?;
    let roots = Vec::from_iter(parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(root)) => Some(root),
        _ => None,
    }));
    if roots.is_empty() {
        return Err(io::Error::other("it holds no certificate in PEM"));
    }
    Ok(TlsConfig::builder().root_certs(roots.into()).build())
}
