//! Asking a provider for a consent page, where it has no fixed one.

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_protocol::Secret;
use reqwest::Method;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE};
use serde_json::Value;
use url::Url;

use super::request::MAX_TOKEN_REPLY_BYTES;
use crate::connector::ConsentRequest;
use crate::json::Fields;
use crate::net::{Redactor, Request, header, header_map, refusal, safe_url};
use crate::{FaultKind, Outcome};

impl ConsentRequest<'_> {
    /// Posts JSON as the app to `path` under `authorize_url`, and gives the link at `pointer` in the reply.
    pub(crate) async fn post_for_link(&self, path: &str, body: Value, pointer: &str) -> Outcome<Url> {
        let secret = self.client.secret.as_ref().map(Secret::expose).unwrap_or_default();
        let pair = Secret::new(BASE64_STANDARD.encode(format!("{}:{secret}", self.client.id)));
        let mut redactor = Redactor::default();
        redactor.add(secret);
        redactor.add(pair.expose());
        let mut basic = header(AUTHORIZATION.as_str(), &format!("Basic {}", pair.expose()))?;
        basic.1.set_sensitive(true);
        let mut headers = header_map(&self.session.manifest().oauth.headers)?;
        headers.extend([basic, header(CONTENT_TYPE.as_str(), "application/json")?]);
        let mut url = self.authorize_url.clone();
        url.set_path(&format!("{}{path}", self.authorize_url.path()));

        let request = Request {
            purpose: "sign-in",
            method: Method::POST,
            url,
            headers,
            body: Some(body.to_string().into_bytes()),
            redactor,
            max_reply_bytes: MAX_TOKEN_REPLY_BYTES,
        };
        let reply = self.session.send(request).await?;
        let link = reply.json.text(pointer).filter(|_| reply.is_success()).and_then(|link| safe_url(&link).ok());
        link.ok_or_else(|| match reply.status {
            400..429 => {
                refusal(FaultKind::Setup, &reply, "Check the client id and secret, and the app's redirect URI.")
            }
            _ => refusal(FaultKind::NoAnswer, &reply, "It gave no sign-in page. Try again later."),
        })
    }
}
