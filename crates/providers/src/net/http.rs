//! The one door to the network: HTTPS or loopback only, no redirects, bounded, and logged.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use lanyard_protocol::{LogEntry, clock};
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use reqwest::{Client, Method};
use serde_json::Value;
use tokio::sync::Semaphore;
use url::{Host, Url};

use super::network::root_cause;
use super::redact::Redactor;
use super::trust::{Trust, tls_config};
use crate::{Network, Outcome, ProviderError, json};

const USER_AGENT: &str = concat!("Lanyard/", env!("CARGO_PKG_VERSION"));
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Routers drop idle connections silently, and a refresh sent into one has an unknown fate.
const IDLE_CONNECTION_LIFE: Duration = Duration::from_secs(15);
const MOST_IDLE_CONNECTIONS: usize = 16;
/// A longer wait is more likely a wrong unit than a real one.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);

/// Stands in for the network: from a request's address and body to the reply's status and JSON.
#[cfg(feature = "simulation")]
pub type Transport =
    Box<dyn Fn(Url, Vec<u8>) -> futures_util::future::BoxFuture<'static, Outcome<(u16, Value)>> + Send + Sync>;

pub struct Http {
    #[cfg(feature = "simulation")]
    transport: Option<Transport>,
    observe: Box<dyn Fn(LogEntry) + Send + Sync>,
    clients: Mutex<Clients>,
    /// Each request takes a file descriptor.
    places: Semaphore,
}

#[derive(Default)]
struct Clients {
    network: Arc<Network>,
    /// Built on first use: the root certificates are a large part of an idle daemon. `None` is plain HTTP.
    by_trust: Vec<(Option<Trust>, Client)>,
}

/// On whose behalf a request is sent.
pub(crate) struct Sender<'a> {
    pub provider: &'a str,
    pub name: &'a str,
    pub account: Option<&'a str>,
    pub timeout: Duration,
    pub trust: &'a Trust,
}

pub(crate) struct Request {
    pub purpose: &'static str,
    pub method: Method,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: Option<Vec<u8>>,
    pub redactor: Redactor,
    pub max_reply_bytes: usize,
}

pub struct Reply {
    pub status: u16,
    pub url: Url,
    /// Null when the body is not JSON.
    pub json: Value,
    /// The provider's name, for messages.
    pub(crate) sender: String,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
    /// Why the body is incomplete.
    pub(crate) cut_short: Option<ProviderError>,
    pub(crate) sent_at: Timestamp,
    pub(crate) redactor: Redactor,
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// An address that a credential may be sent to. The error is the end of a sentence.
pub(crate) fn safe_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text.trim())
        .map_err(|cause| format!("is not a full URL ({cause}); write it as https://host/path"))?;
    if !(url.scheme() == "https" || (url.scheme() == "http" && is_loopback(&url))) {
        return Err("must use https; plain http is allowed only on loopback".into());
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err("must not hold a user name or password".into());
    }
    Ok(url)
}

fn build_client(network: &Network, trust: Option<&Trust>) -> Result<Client, Box<dyn std::error::Error>> {
    let builder = Client::builder()
        .user_agent(USER_AGENT)
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
        .pool_idle_timeout(IDLE_CONNECTION_LIFE)
        .pool_max_idle_per_host(MOST_IDLE_CONNECTIONS);
    let builder = match trust {
        // A proxy would see the tokens in a plain request.
        None => return Ok(builder.no_proxy().tls_certs_only([]).build()?),
        Some(Trust::SystemAnd(own)) => {
            builder.tls_backend_preconfigured(tls_config(&network.certificates.and(own), true)?)
        }
        Some(Trust::Only(own)) => builder.tls_backend_preconfigured(tls_config(own, false)?),
        Some(Trust::Anyone) => builder.tls_danger_accept_invalid_certs(true),
    };
    Ok(network.configured_proxy()?.into_iter().fold(builder, reqwest::ClientBuilder::proxy).build()?)
}

impl Http {
    /// Past `most_requests` at once, a request waits for its turn.
    pub fn new(most_requests: usize, observe: impl Fn(LogEntry) + Send + Sync + 'static) -> Self {
        // An error means only that it is installed already.
        #[expect(deprecated, reason = "it lacks post-quantum key exchange, but builds with a C compiler alone")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        Self {
            #[cfg(feature = "simulation")]
            transport: None,
            observe: Box::new(observe),
            clients: Mutex::default(),
            places: Semaphore::new(most_requests),
        }
    }

    #[cfg(feature = "simulation")]
    pub fn with_transport(self, transport: Transport) -> Self {
        Self { transport: Some(transport), ..self }
    }

    fn clients(&self) -> MutexGuard<'_, Clients> {
        self.clients.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// It holds from the next request on.
    pub fn set_network(&self, network: Network) {
        *self.clients() = Clients { network: network.into(), by_trust: Vec::new() };
    }

    pub(crate) fn network(&self) -> Arc<Network> {
        self.clients().network.clone()
    }

    fn client(&self, url: &Url, trust: &Trust) -> Outcome<(Client, Arc<Network>)> {
        let (mut clients, trust) = (self.clients(), Some(trust).filter(|_| url.scheme() == "https"));
        if let Some((_, client)) = clients.by_trust.iter().find(|(known, _)| known.as_ref() == trust) {
            return Ok((client.clone(), clients.network.clone()));
        }
        let client = build_client(&clients.network, trust).map_err(|error| {
            ProviderError::setup(format!(
                "HTTPS cannot be set up: {}. Install the system's CA certificates.",
                root_cause(&*error)
            ))
        })?;
        clients.by_trust.push((trust.cloned(), client.clone()));
        Ok((client, clients.network.clone()))
    }

    pub(crate) fn log(&self, entry: LogEntry) {
        (self.observe)(entry);
    }

    pub(crate) async fn send(&self, sender: &Sender<'_>, request: Request) -> Outcome<Reply> {
        let (entry, outcome) = self.exchange(sender, request).await;
        self.log(entry);
        outcome
    }

    /// The caller must log the entry.
    pub(crate) async fn exchange(&self, sender: &Sender<'_>, request: Request) -> (LogEntry, Outcome<Reply>) {
        let (started, redactor) = (Instant::now(), &request.redactor);
        let mut exchange = LogEntry {
            at: clock::now(),
            provider: sender.provider.into(),
            account: sender.account.map(Into::into),
            purpose: request.purpose.into(),
            method: request.method.to_string(),
            url: redactor.url(&request.url),
            sent: request
                .body
                .as_deref()
                .map(|body| redactor.outline(&json::from_json_or_form(body)))
                .unwrap_or_default(),
            failed: true,
            ..LogEntry::default()
        };
        let outcome = self.transfer(sender, request).await;
        match &outcome {
            Ok(reply) => {
                exchange.status = Some(reply.status);
                exchange.received = reply.outline();
                let names_an_error = ["/error", "/errors/0"]
                    .iter()
                    .any(|place| reply.json.pointer(place).is_some_and(|error| !error.is_null()));
                exchange.failed = reply.status >= 400 || reply.cut_short.is_some() || names_an_error;
                exchange.clock_ahead_seconds =
                    reply.server_time().map(|theirs| clock::now().as_second() - theirs.as_second());
            }
            Err(fault) => exchange.received = fault.message.clone(),
        }
        exchange.duration_ms = started.elapsed().as_millis().try_into().unwrap_or(u64::MAX);
        (exchange, outcome)
    }

    async fn transfer(&self, sender: &Sender<'_>, request: Request) -> Outcome<Reply> {
        let Request { url, redactor, max_reply_bytes, .. } = request;
        safe_url(url.as_str()).map_err(|cause| ProviderError::setup(format!("{} {cause}.", redactor.url(&url))))?;
        let _place = self.places.acquire().await;
        #[cfg(feature = "simulation")]
        if let Some(transport) = &self.transport {
            let (sent_at, reply) = (clock::now(), transport(url.clone(), request.body.unwrap_or_default()));
            let late = ProviderError { is_reply_lost: true, ..ProviderError::no_answer("It did not answer in time.") };
            let (status, json) = tokio::time::timeout(sender.timeout, reply).await.unwrap_or(Err(late))?;
            let (sender, headers, body) = (sender.name.into(), HeaderMap::new(), json.to_string().into_bytes());
            return Ok(Reply { status, url, sender, json, headers, body, cut_short: None, sent_at, redactor });
        }
        let (client, network) = self.client(&url, sender.trust)?;
        let mut outgoing = client.request(request.method, url.clone()).headers(request.headers).timeout(sender.timeout);
        if let Some(body) = request.body {
            outgoing = outgoing.body(body);
        }
        let sent_at = clock::now();
        let mut response = outgoing.send().await.map_err(|error| network.fault(&url, error, &redactor))?;

        let mut body = Vec::new();
        let cut_short = loop {
            match response.chunk().await {
                Ok(None) => break None,
                Ok(Some(chunk)) if body.len() + chunk.len() <= max_reply_bytes => body.extend_from_slice(&chunk),
                Ok(Some(_)) => {
                    let (host, limit) = (host_of(&url), max_reply_bytes >> 20);
                    break Some(ProviderError::no_answer(format!(
                        "The reply from {host} is over the limit of {limit} MiB. Lanyard tries again later."
                    )));
                }
                Err(error) => break Some(network.fault(&url, error, &redactor)),
            }
        };
        let (status, headers) = (response.status().as_u16(), std::mem::take(response.headers_mut()));
        Ok(Reply {
            status,
            url,
            sender: sender.name.into(),
            json: json::parse(&body),
            headers,
            body,
            cut_short,
            sent_at,
            redactor,
        })
    }
}

pub(crate) fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default()
}

impl Reply {
    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok().map(str::trim)
    }

    /// A page for people, which comes from a gateway or a Wi-Fi login sooner than from an API.
    pub(crate) fn is_html(&self) -> bool {
        let is_declared = self.header("content-type").is_some_and(|media| media.contains("html"));
        self.json.is_null() && !self.body.is_empty() && (is_declared || self.body.trim_ascii_start().starts_with(b"<"))
    }

    /// As `is_html`, for a server whose proper replies are XML.
    pub(crate) fn is_web_page(&self) -> bool {
        self.is_html() && self.header("content-type").is_some_and(|media| media.contains("html"))
    }

    /// Where it sends the client instead.
    pub(crate) fn redirect(&self) -> Option<&str> {
        self.header("location").filter(|_| matches!(self.status, 301 | 302 | 303 | 307 | 308))
    }

    /// The provider's clock, from its `Date` header.
    pub fn server_time(&self) -> Option<Timestamp> {
        http_date(self.header("date")?)
    }

    /// How long it is until `moment` by the provider's clock, which ours may disagree with.
    pub fn wait_until(&self, moment: Timestamp) -> Duration {
        let wait = moment.duration_since(self.server_time().unwrap_or_else(clock::now));
        Duration::try_from(wait).unwrap_or_default().min(LONGEST_WAIT)
    }

    /// `Retry-After`, as seconds (whole or not) or as a date.
    pub fn retry_after(&self) -> Option<Duration> {
        let value = self.header("retry-after")?;
        value.parse().ok().and_then(wait_of_seconds).or_else(|| Some(self.wait_until(http_date(value)?)))
    }

    /// The provider's words, made safe to show.
    pub fn quote(&self, words: &str) -> String {
        self.redactor.clean(words).trim_end_matches('.').to_owned()
    }

    fn outline(&self) -> String {
        let size = format!("{} bytes", self.body.len());
        match &self.cut_short {
            Some(fault) => format!("{size}, cut short: {fault}"),
            None => format!("{size} {}", self.redactor.outline(&self.json)).trim_end().to_owned(),
        }
    }
}

pub(crate) fn wait_of_seconds(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64())).ok()
}

fn http_date(text: &str) -> Option<Timestamp> {
    jiff::fmt::rfc2822::DateTimeParser::new().relaxed_weekday(true).parse_timestamp(text).ok()
}

#[cfg(test)]
impl Reply {
    pub(crate) fn of(status: u16, headers: &[(&'static str, &str)], body: &[u8]) -> Self {
        Self {
            status,
            url: "https://acme.example/path".parse().unwrap(),
            sender: "Acme".into(),
            json: json::parse(body),
            headers: headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect(),
            body: body.to_vec(),
            cut_short: None,
            sent_at: Timestamp::from_second(1_800_000_000).unwrap(),
            redactor: Redactor::default(),
        }
    }
}

pub(crate) fn header(name: &str, value: &str) -> Outcome<(HeaderName, HeaderValue)> {
    let pair = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
    pair.ok_or_else(|| {
        ProviderError::setup(format!(
            "The value for the {name} header holds characters that HTTP does not allow. Reconnect the account."
        ))
    })
}

pub(crate) fn header_map(headers: &BTreeMap<String, String>) -> Outcome<HeaderMap> {
    headers.iter().map(|(name, value)| header(name, value)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_for_loopback_alone() {
        for url in ["https://a.example", "http://127.0.0.1:1/x", "http://[::1]/", "http://localhost:8"] {
            assert!(safe_url(url).is_ok(), "{url}");
        }
        for url in
            ["http://a.example", "http://localhost.a.example", "ftp://127.0.0.1", "https://u:p@a.example", "a.example"]
        {
            assert!(safe_url(url).is_err(), "{url}");
        }
    }

    #[test]
    fn a_wait_is_read_in_every_form_and_by_the_providers_clock() {
        let wait = |value| {
            Reply::of(429, &[("retry-after", value), ("date", "Tue, 01 Jan 2019 00:00:00 GMT")], b"").retry_after()
        };
        assert_eq!(wait("1.5"), Some(Duration::from_millis(1500)));
        assert_eq!(wait("Tue, 01 Jan 2019 00:02:00 GMT"), Some(Duration::from_secs(120)));
        assert_eq!(wait("1e300"), Some(LONGEST_WAIT));
        assert_eq!(wait("-1"), None);
    }
}
