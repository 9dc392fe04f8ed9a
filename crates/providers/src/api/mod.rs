//! Calls to a provider's API on behalf of one account.

mod document;
mod identify;
mod partial;
mod relay;

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
pub(crate) use document::Credential;
use lanyard_protocol::{Secret, SignInMethod};
pub use relay::{RelayRequest, Relayed};
use reqwest::Method;
use reqwest::header::{ACCEPT, CONTENT_TYPE, HeaderMap, HeaderValue};
use serde_json::{Value, json};
use tokio::sync::{MappedMutexGuard, MutexGuard};
use url::Url;

use crate::manifest::{FieldRule, fill_text};
use crate::net::{Redactor, Reply, Request, header, header_map, host_of, judge_by_status, refusal};
use crate::{Api, Collection, Cursor, FaultKind, Next, Outcome, Pacer, ProviderError, Session, TokenSource, json};

/// The fullest pages that providers document are a few MiB.
pub const MAX_PAGE_BYTES: usize = 32 << 20;
const MAX_REDIRECTS: usize = 5;

/// A token that is not stored yet.
pub struct FixedToken(pub Secret);

#[async_trait]
impl TokenSource for FixedToken {
    async fn current(&self) -> Outcome<Secret> {
        Ok(self.0.clone())
    }

    async fn replace(&self, _: &Secret) -> Outcome<Secret> {
        self.current().await
    }
}

/// A request in the making.
#[must_use]
#[derive(Clone)]
pub(crate) struct Call<'a> {
    api: &'a Api<'a>,
    method: Method,
    url: Outcome<Url>,
    headers: BTreeMap<String, String>,
    /// The media type and the text.
    body: Option<(&'static str, String)>,
    /// A status that is an answer here, and no fault.
    expected: Option<u16>,
    /// What to do about a lack of rights, where this call needs more than a sync does.
    advice: Option<&'static str>,
    /// A secret in the body, which an error may quote.
    hidden: Option<Secret>,
}

impl<'a> Api<'a> {
    pub fn new(session: &'a Session, tokens: &'a dyn TokenSource, purpose: &'static str) -> Self {
        let (requests, unread_lists, kept) = Default::default();
        Self { session, tokens, purpose, requests, pacer: None, unread_lists, kept }
    }

    /// What a connector holds on to until the sync ends, such as a connection. It may keep one type.
    pub(crate) async fn kept<T: Any + Send + Default>(&self) -> MappedMutexGuard<'_, T> {
        MutexGuard::map(self.kept.lock().await, |kept| {
            kept.take_if(|kept| !kept.is::<T>());
            kept.get_or_insert_with(|| Box::new(T::default())).downcast_mut().expect("its type was just checked")
        })
    }

    pub fn paced_by(self, pacer: &'a Pacer) -> Self {
        Self { pacer: Some(pacer), ..self }
    }

    /// How many calls to this path the quota allows with no wait.
    pub(crate) fn room_for(&self, path: &str) -> usize {
        let room = self.pacer.map_or(u64::MAX, |pacer| pacer.room(&self.session.manifest().sync.quotas, path));
        room.try_into().unwrap_or(usize::MAX)
    }

    pub fn requests_made(&self) -> u64 {
        self.requests.load(Ordering::Relaxed)
    }

    pub fn part_of(&self, collection: &Collection) -> Option<String> {
        collection.part.map(str::to_owned).or_else(|| self.session.manifest().part_of(&collection.name))
    }

    /// Whether the user has chosen this collection.
    pub fn syncs(&self, collection: &Collection) -> bool {
        match self.part_of(collection) {
            Some(part) if collection.is_opt_in => self.session.parts.names(&part),
            part => self.session.parts.covers(part.as_deref()),
        }
    }

    /// `target` is a path under the API's base, or a full URL on that origin.
    pub(crate) fn get(&self, target: &str) -> Call<'_> {
        self.get_declared(self.resolve(target))
    }

    pub(crate) fn post(&self, target: &str, body: Value) -> Call<'_> {
        self.get(target).posting(body)
    }

    pub(crate) fn delete(&self, target: &str) -> Call<'_> {
        self.get(target).method(Method::DELETE)
    }

    pub(crate) fn graphql(&self, target: &str, query: &str, variables: Value) -> Call<'_> {
        self.post(target, json!({"query": query, "variables": variables}))
    }

    /// For an address that comes from the manifest or from discovery, never from an API's reply.
    pub(crate) fn get_declared(&self, url: Outcome<Url>) -> Call<'_> {
        let headers = self.session.manifest().api.headers.clone();
        Call { api: self, method: Method::GET, url, headers, body: None, expected: None, advice: None, hidden: None }
    }

    /// Whether a link from a reply may be followed with the token.
    pub(crate) fn may_follow(&self, link: &str) -> bool {
        link.contains("://") && self.resolve(link).is_ok()
    }

    /// An account that was added names no method, but may have a field that only this one asks for.
    pub(crate) fn uses_personal_token(&self) -> bool {
        let Session { method, values, .. } = self.session;
        let gives_it_away =
            |field: &FieldRule| field.methods == [SignInMethod::Token] && values.contains_key(&field.name);
        match method {
            Some(method) => *method == SignInMethod::Token,
            None => self.session.manifest().fields.iter().any(gives_it_away),
        }
    }

    fn memo_key(&self, key: &str) -> Option<String> {
        Some(format!("{}\n{key}", self.session.login.as_ref()?))
    }

    pub(crate) fn recall(&self, key: &str) -> Option<String> {
        self.session.provider.memo.recall(&self.memo_key(key)?)
    }

    pub(crate) fn remember(&self, key: &str, text: String) {
        if let Some(key) = self.memo_key(key) {
            self.session.provider.memo.remember(key, text);
        }
    }

    fn resolve(&self, target: &str) -> Outcome<Url> {
        let manifest = self.session.manifest();
        let base =
            manifest.token.base_url.as_ref().filter(|_| self.uses_personal_token()).or(manifest.api.base_url.as_ref());
        let base = self
            .session
            .url(base.ok_or_else(|| ProviderError::setup("The manifest has no `api.base_url`. Set it."))?)?;
        let url = if target.is_empty() || target.starts_with('/') {
            Url::parse(&format!("{}{target}", base.as_str().trim_end_matches('/')))
        } else {
            Url::parse(target)
        };
        url.ok().filter(|url| url.origin() == base.origin()).ok_or_else(|| foreign_link(&base))
    }

    fn authorize(&self, headers: &mut HeaderMap, redactor: &mut Redactor, token: &Secret) -> Outcome<()> {
        let (api, personal) = (&self.session.manifest().api, &self.session.manifest().token);
        let fill = |template| {
            fill_text(
                template,
                |name| if name == "token" { Ok(token.expose().to_owned()) } else { self.session.value(name) },
            )
        };
        let is_personal = self.uses_personal_token()
            || personal.prefix.as_ref().is_some_and(|prefix| token.expose().starts_with(prefix));
        let value = Secret::new(match (&personal.basic, &personal.auth_value) {
            (Some(pair), _) if is_personal => format!("Basic {}", BASE64_STANDARD.encode(fill(pair)?)),
            (_, Some(template)) if is_personal => fill(template)?,
            _ => fill(&api.auth_value)?,
        });
        redactor.add(token.expose());
        redactor.add(value.expose());
        let (name, mut value) = header(&api.auth_header, value.expose())?;
        value.set_sensitive(true);
        headers.insert(name, value);
        Ok(())
    }
}

impl Call<'_> {
    pub(crate) fn query(mut self, name: &str, value: impl ToString) -> Self {
        if let Ok(url) = &mut self.url {
            url.query_pairs_mut().append_pair(name, &value.to_string());
        }
        self
    }

    pub(crate) fn query_if(self, name: &str, value: Option<impl ToString>) -> Self {
        value.into_iter().fold(self, |call, value| call.query(name, value))
    }

    pub(crate) fn posting(self, body: Value) -> Self {
        Self { method: Method::POST, body: Some(("application/json", body.to_string())), ..self }
    }

    pub(crate) fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    pub(crate) fn advising(self, advice: &'static str) -> Self {
        Self { advice: Some(advice), ..self }
    }

    pub(crate) fn hiding(self, secret: &Secret) -> Self {
        Self { hidden: Some(secret.clone()), ..self }
    }

    /// Posts the query's parameters as a form.
    pub(crate) fn posting_as_form(mut self) -> Self {
        let form = self.url.as_ref().ok().and_then(Url::query).unwrap_or_default().to_owned();
        if let Ok(url) = &mut self.url {
            url.set_query(None);
        }
        Self { method: Method::POST, body: Some(("application/x-www-form-urlencoded", form)), ..self }
    }

    pub(crate) fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.insert(name.into(), value.into());
        self
    }

    /// The reply's JSON, or `None` for a 404.
    pub(crate) async fn json_if_found(self) -> Outcome<Option<Value>> {
        let reply = Self { expected: Some(404), ..self }.send().await?;
        Ok(reply.is_success().then_some(reply.json))
    }

    /// Sends it. When the token is refused, it gets one replacement and one more try.
    pub(crate) async fn send(self) -> Outcome<Reply> {
        // First, since a token can run out during the wait.
        if let (Some(pacer), Ok(url)) = (self.api.pacer, &self.url) {
            pacer.wait_for_turn(&self.api.session.manifest().sync.quotas, url.path()).await;
        }
        let token = self.api.tokens.current().await?;
        match self.send_with(&token).await {
            Err(fault) if fault.kind == FaultKind::Unauthorized && !self.api.session.has_password() => {
                self.send_with(&self.api.tokens.replace(&token).await?).await
            }
            outcome => outcome,
        }
    }

    async fn send_with(&self, token: &Secret) -> Outcome<Reply> {
        let mut url = self.url.clone()?;
        for _ in 0..=MAX_REDIRECTS {
            self.api.requests.fetch_add(1, Ordering::Relaxed);
            let mut reply = self.api.session.send(self.request(&url, token)?).await?;
            self.api.pacer.inspect(|pacer| pacer.learn_from(&self.api.session.manifest().sync.quotas, &reply));
            if reply.json.is_null() && reply.is_success() && reply.cut_short.is_none() {
                reply.json = json::parse_mended(&reply.body);
            }
            match reply.redirect() {
                Some(location) => {
                    url = url
                        .join(location)
                        .ok()
                        .filter(|next| next.origin() == url.origin())
                        .ok_or_else(|| foreign_link(&url))?
                }
                // A gateway's error page is not the API's word that something is gone.
                None if self.expected == Some(reply.status) && reply.json.is_object() => return Ok(reply),
                None if self.method == Method::DELETE && reply.is_success() && reply.body.is_empty() => {
                    return Ok(reply);
                }
                None => {
                    let fault = reply.cut_short.clone().or_else(|| self.api.session.provider.connector.judge(&reply));
                    return fault
                        .or_else(|| judge_by_status(&reply))
                        .map(|fault| self.advise(fault, &reply))
                        .map_or(Ok(reply), Err);
                }
            }
        }
        Err(ProviderError::no_answer(format!("{} redirects in a circle. Try again later.", host_of(&url))))
    }

    fn advise(&self, fault: ProviderError, reply: &Reply) -> ProviderError {
        // A 401 that is no fault of the token names a missing scope.
        let lacks_rights = fault.kind == FaultKind::NoAccess || (fault.kind == FaultKind::Setup && reply.status == 401);
        self.advice.filter(|_| lacks_rights).map(|advice| refusal(fault.kind, reply, advice)).unwrap_or(fault)
    }

    fn request(&self, url: &Url, token: &Secret) -> Outcome<Request> {
        let (mut headers, mut redactor) = (header_map(&self.headers)?, Redactor::default());
        headers.entry(ACCEPT).or_insert(HeaderValue::from_static("application/json"));
        if let Some((media_type, _)) = &self.body {
            headers.insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
        }
        self.api.authorize(&mut headers, &mut redactor, token)?;
        self.hidden.iter().for_each(|secret| redactor.add(secret.expose()));
        let body = self.body.as_ref().map(|(_, text)| text.clone().into_bytes());
        Ok(Request {
            purpose: self.api.purpose,
            method: self.method.clone(),
            url: url.clone(),
            headers,
            body,
            redactor,
            max_reply_bytes: MAX_PAGE_BYTES,
        })
    }
}

impl Next {
    /// Follows a link from a reply, unless it leads to another origin.
    pub(crate) fn by_link(api: &Api<'_>, link: Option<String>, cursor: Cursor) -> Self {
        match link {
            Some(link) if api.may_follow(&link) => Self::Page(link.into()),
            Some(_) => Self::Incomplete("its next page is at another address, where the token is not sent".into()),
            None => Self::Done(cursor),
        }
    }
}

fn foreign_link(from: &Url) -> ProviderError {
    let message = format!(
        "{} pointed to another address, where Lanyard does not send the token. Check `api.base_url`.",
        host_of(from)
    );
    ProviderError::new(FaultKind::Refused, message)
}

/// The `rel="next"` target of a `Link` header (RFC 8288).
pub(crate) fn next_link(reply: &Reply) -> Option<String> {
    reply.header("link")?.split('<').find_map(|link| {
        let (target, parameters) = link.split_once('>')?;
        let relations = parameters.split(';').find_map(|parameter| parameter.trim().strip_prefix("rel"))?;
        let is_next = relations.split(['=', '"', ' ', ',']).any(|relation| relation.eq_ignore_ascii_case("next"));
        reply.url.join(target).ok().filter(|_| is_next).map(String::from)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_link_is_found_among_others() {
        let next = |header| next_link(&Reply::of(200, &[("link", header)], b"[]"));
        let both = r#"<https://a.example/?p=1>; rel="prev", <https://a.example/?p=3,4>; rel="next last""#;
        assert_eq!(next(both).unwrap(), "https://a.example/?p=3,4");
        assert_eq!(next("</page/2>; rel=next").unwrap(), "https://acme.example/page/2");
        assert_eq!(next(r#"<https://a.example/next>; rel="last""#), None);
    }
}
