//! The questions of one discovery: each is bounded in time, none carries a credential, and what fails is noted.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hickory_resolver::proto::rr::RecordType;
use reqwest::Method;
use tokio::time::{Instant, timeout_at};
use url::Url;

use super::dns::{Answer, Dns, DnsServer};
use super::typed::clean_host;
use crate::net::{Http, Redactor, Reply, Request, Sender, Trust, header, host_of, is_loopback, safe_url};
use crate::{Certificates, ProviderError};

/// Half of the whole, so that a host that never answers leaves time to ask the next source.
const LOOKUP_TIME: Duration = Duration::from_secs(5);
const WHOLE_TIME: Duration = Duration::from_secs(10);
const MOST_REDIRECTS: usize = 5;
const MAX_REPLY_BYTES: usize = 1 << 20;
const WHO_AM_I: &str =
    r#"<?xml version="1.0"?><propfind xmlns="DAV:"><prop><current-user-principal/></prop></propfind>"#;

#[derive(Clone, Copy)]
pub struct DiscoveryOptions {
    /// Without it, the system's.
    pub dns_server: Option<DnsServer>,
    pub asks_thunderbird: bool,
}

#[derive(Default)]
pub(super) struct Trace {
    pub has_dns_answered: bool,
    pub has_dns_failed: bool,
    pub has_web_answered: bool,
    /// By host.
    pub faults: Vec<(String, ProviderError)>,
}

impl Trace {
    pub(super) fn fault_of(&self, host: &str) -> Option<&ProviderError> {
        self.faults.iter().find(|(failed, _)| failed == host).map(|(_, fault)| fault)
    }
}

pub(super) struct Lookups<'a> {
    http: &'a Http,
    dns: Dns,
    pub asks_thunderbird: bool,
    deadline: Instant,
    trace: Mutex<Trace>,
}

impl<'a> Lookups<'a> {
    pub(super) fn new(http: &'a Http, DiscoveryOptions { dns_server, asks_thunderbird }: DiscoveryOptions) -> Self {
        let deadline = Instant::now() + WHOLE_TIME;
        Self { http, dns: Dns::new(dns_server), asks_thunderbird, deadline, trace: Mutex::default() }
    }

    pub(super) fn trace(&self) -> MutexGuard<'_, Trace> {
        self.trace.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next_deadline(&self) -> Instant {
        self.deadline.min(Instant::now() + LOOKUP_TIME)
    }

    pub(super) async fn dns(&self, name: &str, kind: RecordType) -> Answer {
        let answer = timeout_at(self.next_deadline(), self.dns.ask(name, kind)).await.unwrap_or(Answer::Missing);
        match answer {
            Answer::Missing => self.trace().has_dns_failed = true,
            _ => self.trace().has_dns_answered = true,
        }
        answer
    }

    pub(super) async fn get(&self, url: Url) -> Option<Reply> {
        self.follow(Method::GET, url, false).await
    }

    /// As `get`, for a link that may be a feed's. The log names only its host.
    pub(super) async fn get_private(&self, url: Url) -> Option<Reply> {
        self.follow(Method::GET, url, true).await
    }

    /// Where a DAV server answers, if `url` leads to one. Most only show themselves by asking for a password.
    pub(super) async fn dav_server(&self, url: Url) -> Option<Url> {
        let is_private = !["/", "/.well-known/caldav"].contains(&url.path());
        let reply = self.follow(Method::from_bytes(b"PROPFIND").ok()?, url, is_private).await?;
        let mut url = matches!(reply.status, 207 | 401).then_some(reply.url)?;
        url.set_query(None);
        Some(url)
    }

    async fn follow(&self, method: Method, mut url: Url, is_private: bool) -> Option<Reply> {
        let deadline = self.next_deadline();
        for _ in 0..=MOST_REDIRECTS {
            let host = host_of(&url).to_owned();
            let late = |_| Err(ProviderError::no_answer(format!("{host} did not answer in time. Try again later.")));
            let sent = timeout_at(deadline, self.send(&method, &url, is_private)).await.unwrap_or_else(late);
            let reply = sent.map_err(|fault| self.trace().faults.push((host, fault))).ok()?;
            self.trace().has_web_answered = true;
            match reply.header("location").filter(|_| (300..400).contains(&reply.status)) {
                Some(location) => url = redirect(&url, location)?,
                None => return Some(reply),
            }
        }
        None
    }

    async fn send(&self, method: &Method, url: &Url, is_private: bool) -> Result<Reply, ProviderError> {
        let mut redactor = Redactor::default();
        if is_private {
            redactor.add(url.path().trim_start_matches('/'));
            url.query_pairs().for_each(|(name, value)| [name, value].iter().for_each(|part| redactor.add(part)));
        }
        let is_dav = method != Method::GET;
        let headers = [("depth", "0"), ("content-type", "application/xml")].into_iter().filter(|_| is_dav);
        let request = Request {
            purpose: "lookup",
            method: method.clone(),
            url: url.clone(),
            headers: headers.map(|(name, value)| header(name, value)).collect::<Result<_, _>>()?,
            body: is_dav.then(|| WHO_AM_I.into()),
            redactor,
            max_reply_bytes: MAX_REPLY_BYTES,
        };
        let (name, trust) = (host_of(url), &Trust::SystemAnd(Certificates::default()));
        self.http.send(&Sender { provider: name, name, account: None, timeout: LOOKUP_TIME, trust }, request).await
    }
}

/// A server behind a proxy often redirects to plain HTTP by mistake, so that is tried with TLS.
fn redirect(from: &Url, location: &str) -> Option<Url> {
    let mut to = from.join(location).ok()?;
    if is_loopback(&to) && !is_loopback(from) {
        return None;
    }
    if to.scheme() == "http" && !(is_loopback(&to) && from.scheme() == "http") {
        to.set_scheme("https").ok()?;
    }
    clean_host(to.host_str()?)?;
    safe_url(to.as_str()).ok()
}
