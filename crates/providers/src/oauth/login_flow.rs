//! Nextcloud's Login Flow v2: the user logs in with the browser, and polling gives an app password.
//!
//! Whatever the server names, nothing is sent to an origin other than the one that the user gave.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_protocol::Secret;
use reqwest::Method;
use reqwest::header::AUTHORIZATION;
use serde_json::{Map, Value};
use url::{Url, form_urlencoded};

use super::check_token;
use super::request::{passing_fault, public_request};
use crate::json::Fields;
use crate::net::{Reply, header, host_of, refusal, safe_url};
use crate::{FaultKind, Outcome, ProviderError, Session};

const FORM: &str = "application/x-www-form-urlencoded";
const POLL_GAP: Duration = Duration::from_secs(1);
const MOST_REDIRECTS: usize = 3;

pub struct LoginFlow {
    /// The page on which the user logs in.
    pub url: Url,
    poll_url: Url,
    poll_token: Secret,
}

/// The address of the session's Nextcloud, ending in a slash.
pub(crate) fn installation(session: &Session) -> Outcome<Url> {
    let typed = session.value("url")?;
    let scheme = if typed.contains("://") { "" } else { "https://" };
    safe_url(&format!("{scheme}{}/", typed.trim_end_matches('/')))
        .map_err(|cause| ProviderError::setup(format!("The server's address {cause}.")))
}

fn under(base: &Url, path: &str) -> Url {
    let mut url = base.clone();
    url.set_path(&format!("{}{path}", base.path()));
    url
}

impl LoginFlow {
    /// The server forgets a flow after this long.
    pub const LIFE: Duration = Duration::from_secs(20 * 60);

    pub async fn begin(session: &Session) -> Outcome<Self> {
        let base = installation(session)?;
        let on_site = |link: &str| match base.join(link) {
            Ok(url) if url.origin() == base.origin() && safe_url(url.as_str()).is_ok() => Ok(url),
            other => Err(leads_elsewhere(&base, other.ok())),
        };
        let start = |url| session.send(public_request("sign-in", Method::POST, url, Some((FORM, String::new()))));
        let mut reply = start(under(&base, "index.php/login/v2")).await?;
        for _ in 0..MOST_REDIRECTS {
            let Some(location) = reply.header("location").filter(|_| (300..400).contains(&reply.status)) else { break };
            reply = start(on_site(location)?).await?;
        }
        let parts = ["/login", "/poll/endpoint", "/poll/token"].map(|pointer| reply.json.text(pointer));
        let [Some(login), Some(poll_url), Some(poll_token)] = parts else {
            return Err(passing_fault(&reply).filter(|_| !reply.is_success()).unwrap_or_else(|| {
                ProviderError::setup(format!(
                    "{base} does not answer as a Nextcloud does (HTTP {}). Give the address at which you open it in a \
                     browser, with its folder if it has one.",
                    reply.status
                ))
            }));
        };
        Ok(Self { url: on_site(&login)?, poll_url: on_site(&poll_url)?, poll_token: Secret::new(poll_token) })
    }

    /// Polls until the user has granted access, and gives the app password and the fields that go with it.
    /// The caller sets the deadline.
    pub async fn wait(&self, session: &Session) -> Outcome<(Secret, Map<String, Value>)> {
        loop {
            let form =
                form_urlencoded::Serializer::new(String::new()).append_pair("token", self.poll_token.expose()).finish();
            let mut request = public_request("sign-in", Method::POST, self.poll_url.clone(), Some((FORM, form)));
            request.redactor.add(self.poll_token.expose());
            // The password is given only once.
            let wait = match session.send_with_long_wait(request).await {
                Ok(reply) if reply.status == 404 => None,
                Ok(reply) => match passing_fault(&reply) {
                    Some(fault) => fault.wait,
                    None => return read_grant(session, &reply),
                },
                Err(fault) if fault.is_passing() => fault.wait,
                Err(fault) => return Err(fault),
            };
            tokio::time::sleep(POLL_GAP.max(wait.unwrap_or_default())).await;
        }
    }
}

fn read_grant(session: &Session, reply: &Reply) -> Outcome<(Secret, Map<String, Value>)> {
    let password = reply.json.text("/appPassword").and_then(|password| check_token(&password).ok());
    let Some((password, user)) = password.zip(reply.json.text("/loginName")).filter(|_| reply.is_success()) else {
        return Err(refusal(
            FaultKind::Denied,
            reply,
            "It gave no app password. Sign in with one that you make yourself.",
        ));
    };
    let mut fields = Map::from_iter([("user".to_owned(), user.into())]);
    // It may know its folder better than the user did. Another origin is most often its name behind a proxy.
    let server = reply.json.text("/server").and_then(|server| safe_url(&server).ok());
    let base = installation(session)?;
    let is_better = |server: &Url| {
        server.origin() == base.origin() && server.path().trim_end_matches('/') != base.path().trim_end_matches('/')
    };
    fields.extend(server.filter(is_better).map(|server| ("url".to_owned(), String::from(server).into())));
    Ok((password, fields))
}

/// Deletes an app password, with which it also proves itself.
pub async fn revoke_app_password(session: &Session, password: &Secret) -> Outcome<()> {
    let url = under(&installation(session)?, "ocs/v2.php/core/apppassword");
    let mut request = public_request("revoke", Method::DELETE, url, None);
    let pair = Secret::new(BASE64_STANDARD.encode(format!("{}:{}", session.value("user")?, password.expose())));
    let (name, mut basic) = header(AUTHORIZATION.as_str(), &format!("Basic {}", pair.expose()))?;
    basic.set_sensitive(true);
    request.headers.extend([(name, basic), header("OCS-APIRequest", "true")?]);
    [password, &pair].iter().for_each(|secret| request.redactor.add(secret.expose()));
    let reply = session.send(request).await?;
    // One that is refused has ended already. A web page comes from something in the way.
    let is_page = reply.header("content-type").is_some_and(|media_type| media_type.contains("html"));
    if (reply.is_success() || reply.status == 401) && !is_page {
        Ok(())
    } else {
        Err(refusal(FaultKind::Refused, &reply, ""))
    }
}

fn leads_elsewhere(base: &Url, to: Option<Url>) -> ProviderError {
    let advice = match &to {
        Some(to) if to.scheme() == "http" && base.scheme() == "https" => {
            "Ask its administrator to set `overwriteprotocol`, or sign in with an app password."
        }
        _ => "If you trust that address, sign in with it. Else use an app password.",
    };
    let to = to.map_or("no valid address".into(), |to| {
        lanyard_protocol::text::excerpt(&to.origin().ascii_serialization(), 200)
    });
    ProviderError::setup(format!(
        "{} leads the sign-in to {to}, where Lanyard does not follow. {advice}",
        host_of(base)
    ))
}
