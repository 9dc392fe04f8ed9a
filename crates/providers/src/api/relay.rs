//! Another program's request, sent on with the account's token. Its reply comes back as it is.

use std::time::Duration;

use lanyard_protocol::proxy_header::{self, Fate};
use reqwest::Method;
use reqwest::header::{ACCEPT, HeaderMap, HeaderValue};
use url::Url;

use super::{MAX_PAGE_BYTES, MAX_REDIRECTS};
use crate::net::{Redactor, Reply, Request, header_map, judge_by_status};
use crate::{Api, FaultKind, Outcome, ProviderError, Session};

const REPLY_HEADERS: &[&str] =
    &["content-disposition", "content-type", "etag", "last-modified", "link", "location", "retry-after"];

pub struct RelayRequest {
    pub method: Method,
    /// A path under the API's base, or a full URL on its origin.
    pub target: String,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

pub struct Relayed {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    /// What the reply means for the account.
    pub fault: Option<ProviderError>,
}

impl Relayed {
    /// How long to stay away, when the reply is a rate limit.
    pub fn throttle(&self) -> Option<Option<Duration>> {
        self.fault.as_ref().filter(|fault| fault.kind == FaultKind::Throttled).map(|fault| fault.wait)
    }
}

impl Session {
    pub fn header_fate(&self, name: &str) -> Fate {
        proxy_header::fate_at(&self.manifest().api.auth_header, name)
    }

    /// Whether this is where the account signs in, or where its API is.
    pub fn is_own_origin(&self, origin: &Url) -> bool {
        let manifest = self.manifest();
        let declared =
            [&manifest.api.base_url, &manifest.token.base_url, &manifest.oauth.authorize_url, &manifest.oauth.issuer];
        declared.into_iter().flatten().any(|url| self.url(url).is_ok_and(|url| url.origin() == origin.origin()))
    }
}

impl Api<'_> {
    /// `None` for a target that is not the provider's, where nothing is sent.
    pub async fn relay(&self, request: &RelayRequest) -> Outcome<Option<Relayed>> {
        self.resolve("")?;
        let Some(url) =
            self.resolve(&request.target).ok().filter(|url| url.username().is_empty() && url.password().is_none())
        else {
            return Ok(None);
        };
        let token = self.tokens.current().await?;
        let first = self.relay_with(request, url.clone(), &token).await?;
        if first.fault.as_ref().is_none_or(|fault| fault.kind != FaultKind::Unauthorized) {
            return Ok(Some(first));
        }
        // A refused request was not carried out, so even a write can be sent again.
        self.relay_with(request, url, &self.tokens.replace(&token).await?).await.map(Some)
    }

    async fn relay_with(
        &self,
        request: &RelayRequest,
        mut url: Url,
        token: &lanyard_protocol::Secret,
    ) -> Outcome<Relayed> {
        let mut redirects = 0;
        loop {
            let (mut headers, mut redactor) = (header_map(&self.session.manifest().api.headers)?, Redactor::default());
            headers.extend(
                request
                    .headers
                    .iter()
                    .filter(|(name, _)| self.session.header_fate(name.as_str()) == Fate::Passes)
                    .map(|(name, value)| (name.clone(), value.clone())),
            );
            headers.entry(ACCEPT).or_insert(HeaderValue::from_static("application/json"));
            self.authorize(&mut headers, &mut redactor, token)?;
            let body = (!request.method.is_safe()).then(|| request.body.clone());
            let outgoing = Request {
                purpose: self.purpose,
                method: request.method.clone(),
                url,
                headers,
                body,
                redactor,
                max_reply_bytes: MAX_PAGE_BYTES,
            };
            let reply = self.session.send(outgoing).await?;

            let follows = matches!(reply.status, 301 | 302 | 303 | 307 | 308)
                && request.method.is_safe()
                && redirects < MAX_REDIRECTS;
            let next = reply.header("location").and_then(|location| reply.url.join(location).ok());
            match next.filter(|next| follows && next.origin() == reply.url.origin()) {
                Some(next) => (url, redirects) = (next, redirects + 1),
                None => return self.hand_back(reply),
            }
        }
    }

    /// Some APIs echo the token, and the caller must not come by it that way.
    fn hand_back(&self, reply: Reply) -> Outcome<Relayed> {
        if let Some(fault) = reply.cut_short {
            return Err(fault);
        }
        let passes = |name: &str| REPLY_HEADERS.contains(&name) || name.contains("ratelimit");
        let headers = reply.headers.iter().filter(|(name, _)| passes(name.as_str()));
        let headers = headers
            .filter_map(|(name, value)| {
                Some((name.clone(), HeaderValue::from_bytes(&reply.redactor.mask(value.as_bytes().to_vec())).ok()?))
            })
            .collect();
        let fault = self.session.provider.connector.judge(&reply).or_else(|| judge_by_status(&reply));
        Ok(Relayed { status: reply.status, headers, fault, body: reply.redactor.mask(reply.body) })
    }
}
