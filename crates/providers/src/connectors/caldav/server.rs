//! Requests to an account's server. The password goes to the given origin and its `api.same_site`, and nowhere else.

use lanyard_protocol::text;
use reqwest::Method;
use url::Url;

use super::xml::{self, Multistatus};
use crate::api::Credential;
use crate::connectors::prelude::*;
use crate::net::{host_of, judge_by_status, safe_url};

const MOST_REDIRECTS: usize = 5;

pub(super) struct Server<'a> {
    pub api: &'a Api<'a>,
    /// The address that the user gave.
    pub given: Url,
}

/// A method, its Depth and its body.
struct Question<'a>(&'static str, Option<&'static str>, Option<&'a str>);

impl<'a> Server<'a> {
    pub(super) fn of(api: &'a Api<'a>) -> Outcome<Self> {
        // The field's pattern drops a final slash, which some servers need.
        api.session.value("url")?;
        let text = api.session.values.get("url").and_then(Value::as_str).unwrap_or_default();
        let text = if text.contains("://") { text.to_owned() } else { format!("https://{text}") };
        let given = safe_url(&text).map_err(|cause| ProviderError::setup(format!("The server's address {cause}.")))?;
        Ok(Self { api, given })
    }

    /// A link from a reply, if the password may be sent there.
    pub(super) fn link(&self, from: &Url, href: &str) -> Outcome<Url> {
        let unreadable = |_| ProviderError::no_answer(format!("{} gave a link that is none.", host_of(from)));
        let mut url = from.join(href).map_err(unreadable)?;
        // A server behind a proxy often does not know that it is reached by HTTPS.
        if url.scheme() == "http" && from.scheme() == "https" && url.host() == from.host() {
            url = from.join(&url[url::Position::BeforePath..]).map_err(unreadable)?;
        }
        let _ = (url.set_username(""), url.set_password(None));
        if self.api.session.manifest().api.is_same_site(&self.given, &url) {
            return Ok(url);
        }
        let message = format!(
            "{} points to {}, where Lanyard does not send the password. If you trust that server, connect with its address.",
            host_of(from),
            text::excerpt(&url[..url::Position::AfterPath], 200)
        );
        Err(ProviderError::new(FaultKind::Refused, message))
    }

    async fn send(&self, url: &Url, question: &Question<'_>, credential: Credential<'_>) -> Outcome<Reply> {
        let (Question(method, depth, body), mut url) = (question, self.link(url, "")?);
        let method = Method::from_bytes(method.as_bytes()).unwrap_or_default();
        let headers = depth.map(|depth| [("depth", depth), ("content-type", "application/xml; charset=utf-8")]);
        let headers: Vec<_> = headers.into_iter().flatten().collect();
        for _ in 0..=MOST_REDIRECTS {
            let reply = self.api.exchange((method.clone(), &url), &headers, *body, credential).await?;
            match reply.redirect() {
                Some(location) => url = self.link(&url, location)?,
                None => return Ok(reply),
            }
        }
        Err(ProviderError::no_answer(format!("{} redirects in a circle. Check the server's address.", host_of(&url))))
    }

    /// The password is sent at once, as some servers never ask for it. A refused one is not sent again.
    async fn ask(&self, url: &Url, question: Question<'_>) -> Outcome<Reply> {
        let token = self.api.tokens.current().await?;
        let reply = self.send(url, &question, Credential::Token(&token)).await?;
        if reply.status != 401 || self.api.session.has_password() {
            return Ok(reply);
        }
        let fresh = self.api.tokens.replace(&token).await?;
        if fresh == token { Ok(reply) } else { self.send(url, &question, Credential::Token(&fresh)).await }
    }

    /// Where an address redirects to. No password is sent, so this counts towards no lock-out.
    pub(super) async fn locate(&self, url: &Url) -> Outcome<Reply> {
        self.send(url, &Question("PROPFIND", Some("0"), Some(&xml::propfind(xml::ABOUT_USER))), Credential::None).await
    }

    pub(super) async fn propfind(&self, url: &Url, depth: &'static str, properties: &str) -> Outcome<Reply> {
        self.ask(url, Question("PROPFIND", Some(depth), Some(&xml::propfind(properties)))).await
    }

    pub(super) async fn report(&self, url: &Url, depth: &'static str, body: &str) -> Outcome<Reply> {
        self.ask(url, Question("REPORT", Some(depth), Some(body))).await
    }

    pub(super) async fn get(&self, url: &Url) -> Outcome<Vec<u8>> {
        let reply = self.ask(url, Question("GET", None, None)).await?;
        fault_of(&reply).map_or(Ok(reply.body), Err)
    }
}

pub(super) fn password_refused(reply: &Reply) -> ProviderError {
    let (host, status) = (host_of(&reply.url), reply.status);
    let challenges = reply.headers.get_all("www-authenticate").iter().filter_map(|value| value.to_str().ok());
    let challenges = challenges.collect::<String>().to_lowercase();
    let advice = match challenges.contains("digest") && !challenges.contains("basic") {
        true => "It asks for Digest authentication, and Lanyard has only Basic. Switch the server to Basic.",
        false => "It does not accept the user name and password. Some servers need an app password.",
    };
    ProviderError::new(FaultKind::Unauthorized, format!("{host} answered {status}. {advice}"))
}

fn fault_of(reply: &Reply) -> Option<ProviderError> {
    match reply.status {
        401 => Some(password_refused(reply)),
        200..300 => reply.cut_short.clone(),
        _ => judge_by_status(reply),
    }
}

pub(super) fn multistatus(reply: &Reply) -> Outcome<Multistatus> {
    fault_of(reply).map_or(Ok(()), Err)?;
    Multistatus::read(&reply.body, &reply.url).ok_or_else(|| {
        let host = host_of(&reply.url);
        ProviderError::no_answer(format!("The reply from {host} is not CalDAV; a login page may be in the way."))
    })
}
