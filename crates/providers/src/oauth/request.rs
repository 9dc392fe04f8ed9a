//! Sending what the `oauth2` crate wrote, in the form that the manifest asks for.

use std::cell::Cell;
use std::convert::Infallible;

use lanyard_protocol::record::OAuthClient;
use oauth2::basic::BasicClient;
use oauth2::{AuthType, ClientId, ClientSecret, EndpointNotSet, EndpointSet, HttpRequest, HttpResponse, TokenUrl};
use reqwest::Method;
use reqwest::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderValue};
use url::{Url, form_urlencoded};

use super::discovery::registered_auth;
use super::{Issued, reply};
use crate::connector::Endpoints;
use crate::manifest::{BodyFormat, ClientAuth};
use crate::net::{Redactor, Reply, Request, header_map, judge_by_status};
use crate::{FaultKind, Outcome, ProviderError, Session, json};

/// Room for three tokens of the largest size, many times over.
pub const MAX_TOKEN_REPLY_BYTES: usize = 1 << 20;

type Client = BasicClient<EndpointNotSet, EndpointNotSet, EndpointNotSet, EndpointNotSet, EndpointSet>;
type Record<'a> = &'a dyn Fn(HttpRequest) -> Result<HttpResponse, Infallible>;

/// The request that `make` hands to its transport. The empty answer that it gets is discarded.
pub(super) fn written<T>(make: impl FnOnce(Record<'_>) -> T) -> Outcome<HttpRequest> {
    let recorded = Cell::new(None);
    make(&|request| {
        recorded.set(Some(request));
        Ok(HttpResponse::default())
    });
    recorded.take().ok_or_else(|| {
        ProviderError::setup("The provider's addresses do not make a valid request. Check its manifest.")
    })
}

/// A request with no credentials, for JSON. `body` is a media type and a text.
pub(super) fn public_request(
    purpose: &'static str,
    method: Method,
    url: Url,
    body: Option<(&'static str, String)>,
) -> Request {
    let mut headers = HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static("application/json"))]);
    headers.extend(body.as_ref().map(|(media_type, _)| (CONTENT_TYPE, HeaderValue::from_static(media_type))));
    let (body, redactor) = (body.map(|(_, text)| text.into_bytes()), Redactor::default());
    Request { purpose, method, url, headers, body, redactor, max_reply_bytes: MAX_TOKEN_REPLY_BYTES }
}

/// What is wrong with a reply, if that may pass by itself.
pub(super) fn passing_fault(reply: &Reply) -> Option<ProviderError> {
    reply.cut_short.clone().or_else(|| judge_by_status(reply)).filter(ProviderError::is_passing)
}

/// One of the authorization server's endpoints, as one client uses it.
pub(super) struct Endpoint<'a> {
    pub session: &'a Session,
    pub credentials: &'a OAuthClient,
    pub url: Url,
    pub auth: ClientAuth,
    pub purpose: &'static str,
}

impl<'a> Endpoint<'a> {
    pub(super) async fn token(
        session: &'a Session,
        credentials: &'a OAuthClient,
        purpose: &'static str,
    ) -> Outcome<Self> {
        let endpoints = Endpoints::of(session).await?;
        let url = endpoints.require(session, &endpoints.token, "token_url")?;
        Ok(Self { session, credentials, url, auth: endpoints.auth_for(session), purpose })
    }

    /// A client that sends its token requests here.
    pub(super) fn client(&self) -> Client {
        let client = BasicClient::new(ClientId::new(self.credentials.id.clone()))
            .set_token_uri(TokenUrl::from_url(self.url.clone()))
            .set_auth_type(if self.auth == ClientAuth::Basic { AuthType::BasicAuth } else { AuthType::RequestBody });
        match &self.credentials.secret {
            Some(secret) => client.set_client_secret(ClientSecret::new(secret.expose().to_owned())),
            None => client,
        }
    }

    pub(super) async fn send(&self, request: HttpRequest) -> Outcome<Reply> {
        self.session.send(self.prepare(request)?).await
    }

    /// A token request. Its reply is awaited long past the usual deadline, since what it spends may be single-use.
    pub(super) async fn ask_for_tokens(&self, mut request: HttpRequest) -> Outcome<Reply> {
        let present: Vec<String> = form_urlencoded::parse(request.body()).map(|(name, _)| name.into_owned()).collect();
        let extra = self.session.manifest().oauth.token_params.iter().filter(|(name, _)| !present.contains(name));
        let form = String::from_utf8_lossy(request.body()).into_owned();
        *request.body_mut() =
            form_urlencoded::Serializer::for_suffix(form, 0).extend_pairs(extra).finish().into_bytes();
        self.session.send_with_long_wait(self.prepare(request)?).await
    }

    pub(super) async fn spend(&self, request: HttpRequest) -> Outcome<Issued> {
        self.read(&self.ask_for_tokens(request).await?)
    }

    /// Whether the server no longer knows a client that Lanyard registered itself, or that client's secret.
    pub(super) fn has_forgotten_client(&self, reply: &Reply) -> bool {
        let body = reply::body_of(reply);
        registered_auth(self.session).is_some()
            && reply::error_in(&body)
                .is_some_and(|(code, _)| ["invalid_client", "unauthorized_client"].contains(&&*code))
            && reply::fault_in(reply, &body, &self.session.manifest().oauth).kind == FaultKind::Setup
    }

    pub(super) fn read(&self, reply: &Reply) -> Outcome<Issued> {
        reply::read(reply, &self.session.manifest().oauth).map_err(|mut fault| {
            if self.has_forgotten_client(reply) {
                // The user has no setting to mend, and a new sign-in registers again.
                let message = format!("{} no longer knows Lanyard's registration.", reply.sender);
                return ProviderError::new(FaultKind::Rejected, message);
            }
            let blames_client = reply.status == 401 || fault.message.contains("_client");
            if fault.kind == FaultKind::Setup && blames_client && self.credentials.secret.is_some() {
                let other = if self.auth == ClientAuth::Basic { "body" } else { "basic" };
                fault.message += &format!(" If they are right, try `client_auth = \"{other}\"` in the manifest.");
            }
            fault
        })
    }

    pub(super) fn prepare(&self, request: HttpRequest) -> Outcome<Request> {
        let oauth = &self.session.manifest().oauth;
        let (parts, mut body) = request.into_parts();
        let (mut headers, mut redactor) = (parts.headers, Redactor::default());
        headers.extend(header_map(&oauth.headers)?);

        form_urlencoded::parse(&body).for_each(|(name, value)| redactor.add_parameter(&name, &value));
        self.credentials.secret.iter().for_each(|secret| redactor.add(secret.expose()));
        if let Some(basic) = headers.get_mut(AUTHORIZATION) {
            basic.set_sensitive(true);
            redactor.add(basic.to_str().unwrap_or_default().trim_start_matches("Basic "));
        }
        if !oauth.omit_params.is_empty() {
            let kept = form_urlencoded::parse(&body)
                .filter(|(name, _)| oauth.omit_params.iter().all(|omitted| omitted != name));
            body = form_urlencoded::Serializer::new(String::new()).extend_pairs(kept).finish().into_bytes();
        }
        if oauth.body == BodyFormat::Json {
            body = json::from_json_or_form(&body).to_string().into_bytes();
            headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        }
        let (purpose, url) = (self.purpose, self.url.clone());
        Ok(Request {
            purpose,
            method: parts.method,
            url,
            headers,
            body: Some(body),
            redactor,
            max_reply_bytes: MAX_TOKEN_REPLY_BYTES,
        })
    }
}
