//! Requests whose replies are not JSON. Their caller decides where each may go, and what its reply means.

use std::sync::atomic::Ordering;

use lanyard_protocol::Secret;
use reqwest::Method;
use url::Url;

use super::MAX_PAGE_BYTES;
use crate::net::{Redactor, Reply, Request, header, header_map};
use crate::{Api, Outcome};

/// How a request shows its right to a reply.
#[derive(Clone, Copy)]
pub(crate) enum Credential<'a> {
    None,
    Token(&'a Secret),
    /// The address is the secret, so only its host is logged.
    Address,
}

impl Api<'_> {
    /// Sends it once, and follows no redirect.
    pub(crate) async fn exchange(
        &self,
        (method, url): (Method, &Url),
        own_headers: &[(&str, &str)],
        body: Option<&str>,
        credential: Credential<'_>,
    ) -> Outcome<Reply> {
        let (mut headers, mut redactor) = (header_map(&self.session.manifest().api.headers)?, Redactor::default());
        for (name, value) in own_headers {
            headers.extend([header(name, value)?]);
        }
        match credential {
            Credential::None => {}
            Credential::Token(token) => self.authorize(&mut headers, &mut redactor, token)?,
            Credential::Address => redactor.hide_address(),
        }
        self.requests.fetch_add(1, Ordering::Relaxed);
        let (purpose, url, body) = (self.purpose, url.clone(), body.map(|text| text.as_bytes().to_vec()));
        let request = Request { purpose, method, url, headers, body, redactor, max_reply_bytes: MAX_PAGE_BYTES };
        self.session.send(request).await
    }
}
