//! The ways to sign in, each from its start to the issued tokens.

use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::record::{OAuthClient, Tokens};
use lanyard_protocol::{ApiError, ApiResult, Secret, SignInMethod, SignInRequest, clock, text};
use lanyard_providers::oauth::{BrowserSignIn, DeviceSignIn, Issued, LoginFlow};
use lanyard_providers::{FaultKind, Outcome, ProviderError, oauth};
use lanyard_vault::UserRef;

use super::SignIns;
use super::app_password::discard;
use super::attempt::Attempt;
use super::callback::Callback;
use super::finish::as_sign_in_error;
use super::pending::{Inbox, Notes, Pending, Prompt};
use super::register::Registrar;
use crate::runtime::internal_fault;

/// A code is good for about a minute, so a network that drops just then gets a few more tries.
const EXCHANGE_TRIES: u32 = 5;
const EXCHANGE_GAP: Duration = Duration::from_secs(1);
const LONGEST_EXCHANGE_GAP: Duration = Duration::from_secs(10);
const PORT_IS_TAKEN: &str = "Close the program that has it, set another `redirect_uri` in the manifest, \
    or sign in with --no-browser and paste the address.";

impl SignIns {
    pub(crate) async fn start(self: &Arc<Self>, scope: UserRef, request: SignInRequest) -> ApiResult<Arc<Pending>> {
        self.begin(self.prepare(scope, request).await?).await
    }

    pub(super) async fn begin(self: &Arc<Self>, mut attempt: Attempt) -> ApiResult<Arc<Pending>> {
        let lacks_client = attempt.client.is_none() && attempt.session.manifest().needs_client(attempt.method);
        let Self { vault, sessions, listeners, pending, registrations, .. } = &**self;
        let registrar = Registrar { vault, sessions, listeners, pending, registrations };
        let _registered_port = if lacks_client { registrar.find_or_register(&mut attempt).await? } else { None };
        if let Some(same) = self.pending.waiting_like(&attempt) {
            // An impatient second click leads to the same page, so whichever tab is used works.
            return Ok(same);
        }
        let timeout = self.settings.get().config.network.sign_in_timeout();
        match (attempt.method, attempt.client.clone()) {
            (SignInMethod::Browser, Some(client)) => self.start_browser(attempt, client, timeout).await,
            (SignInMethod::Browser, None) => self.start_login_flow(attempt, timeout).await,
            (SignInMethod::Device, Some(client)) => self.start_device(attempt, client, timeout).await,
            (_, client) => {
                let (pending, _) = self.pending.add(&attempt, Prompt::default(), timeout)?;
                let (sign_ins, ending) = (self.clone(), pending.clone());
                tokio::spawn(async move {
                    sign_ins.conclude(&ending, &attempt, without_the_user(&attempt, client).await).await
                });
                let _ = pending.ended().await;
                Ok(pending)
            }
        }
    }

    async fn start_browser(
        self: &Arc<Self>,
        attempt: Attempt,
        client: OAuthClient,
        timeout: Duration,
    ) -> ApiResult<Arc<Pending>> {
        let setting = &attempt.session.manifest().oauth.redirect_uri;
        let registered = attempt.registration.as_ref().map_or(setting, |registration| &registration.redirect_uri);
        let mut warnings = Vec::new();
        let callback = match Callback::bind(&self.listeners, &self.pending, registered).await {
            Ok(callback) => callback,
            Err(error) if attempt.can_paste => {
                warnings.push(format!("{error} Paste the address that the browser ends at."));
                None
            }
            Err(error) => return Err(ApiError::new(error.code, format!("{error} {PORT_IS_TAKEN}"))),
        };
        let redirect_uri = callback.as_ref().map_or(registered, |callback| &callback.redirect_uri).clone();
        let scopes = attempt.scopes_to_ask_for();
        let flow = BrowserSignIn::begin(&attempt.session, &client, &scopes, &redirect_uri, attempt.selects_account);
        let flow = Arc::new(flow.await?);
        let prompt = Prompt {
            url: Some(flow.url.to_string()),
            browser: Some(flow.clone()),
            port: callback.as_ref().map(|callback| callback.port),
            redirect_uri: Some(redirect_uri),
            user_code: None,
            warnings,
        };
        let (pending, mut inbox) = self.pending.add(&attempt, prompt, timeout)?;
        let (sign_ins, started) = (self.clone(), pending.clone());
        self.events.send(pending.event());
        callback.map(|callback| tokio::spawn(callback.keep_for(pending.clone())));
        tokio::spawn(async move {
            let issued = async {
                let on_redirect = pending.view().redirect_uri.map(|uri| text::redirect_hint(&uri));
                let usual = flow
                    .hint()
                    .map(str::to_owned)
                    .into_iter()
                    .chain(on_redirect)
                    .reduce(|one, other| format!("{one} {other}"));
                let code = within(timeout, || pending.view().warnings.pop().or(usual), next_message(&mut inbox)).await;
                if !pending.was_answered() {
                    sign_ins.registrations.doubt(&attempt);
                }
                let code = code?;
                for _ in 1..EXCHANGE_TRIES {
                    match flow.exchange(&attempt.session, &client, &code).await {
                        Err(fault) if left_code_unspent(&fault) => {
                            tokio::time::sleep(fault.wait.unwrap_or_default().max(EXCHANGE_GAP)).await
                        }
                        outcome => return outcome,
                    }
                }
                flow.exchange(&attempt.session, &client, &code).await
            };
            sign_ins.conclude(&pending, &attempt, issued.await).await;
        });
        Ok(started)
    }

    async fn start_device(
        self: &Arc<Self>,
        attempt: Attempt,
        client: OAuthClient,
        timeout: Duration,
    ) -> ApiResult<Arc<Pending>> {
        let flow = DeviceSignIn::begin(&attempt.session, &client, &attempt.scopes_to_ask_for()).await;
        if flow.as_ref().is_err_and(|fault| fault.kind == FaultKind::Setup) {
            self.registrations.doubt(&attempt);
        }
        let flow = flow?;
        let timeout = timeout.min(flow.expires_in);
        let prompt =
            Prompt { url: Some(flow.url.clone()), user_code: Some(flow.user_code.clone()), ..Prompt::default() };
        let (pending, mut inbox) = self.pending.add(&attempt, prompt, timeout)?;
        let (sign_ins, started) = (self.clone(), pending.clone());
        self.events.send(pending.event());
        tokio::spawn(async move {
            let decided = unless_cancelled(&mut inbox, flow.wait(&attempt.session, &client));
            sign_ins.conclude(&pending, &attempt, within(timeout, || flow.hint().map(Into::into), decided).await).await;
        });
        Ok(started)
    }

    async fn start_login_flow(self: &Arc<Self>, mut attempt: Attempt, timeout: Duration) -> ApiResult<Arc<Pending>> {
        let flow = LoginFlow::begin(&attempt.session).await?;
        let timeout = timeout.min(LoginFlow::LIFE);
        let prompt = Prompt { url: Some(flow.url.to_string()), ..Prompt::default() };
        let (pending, mut inbox) = self.pending.add(&attempt, prompt, timeout)?;
        let (sign_ins, started) = (self.clone(), pending.clone());
        self.events.send(pending.event());
        tokio::spawn(async move {
            let granted = within(timeout, || None, unless_cancelled(&mut inbox, flow.wait(&attempt.session))).await;
            let password = granted.map(|(password, fields)| {
                attempt.session.values.extend(fields.clone());
                attempt.fields.extend(fields);
                password
            });
            let issued = password.clone().map(|password| as_issued(Some(password)));
            sign_ins.conclude(&pending, &attempt, issued).await;
            if let (Ok(password), None) = (password, pending.account()) {
                discard(attempt.session, password).await;
            }
        });
        Ok(started)
    }

    async fn conclude(self: &Arc<Self>, pending: &Pending, attempt: &Attempt, issued: Outcome<Issued>) {
        let mut notes = Notes::default();
        let outcome = match issued {
            Ok(issued) => self.store_sign_in(attempt, issued, &mut notes).await,
            Err(fault) => Err(as_sign_in_error(fault)),
        };
        pending.end(outcome, notes);
        self.events.send(pending.event());
    }
}

/// Only then is it sent again: a code used twice can end the grant (RFC 6749, section 4.1.2).
fn left_code_unspent(fault: &ProviderError) -> bool {
    matches!(fault.kind, FaultKind::Offline | FaultKind::Throttled)
        && fault.wait.is_none_or(|wait| wait <= LONGEST_EXCHANGE_GAP)
}

async fn without_the_user(attempt: &Attempt, client: Option<OAuthClient>) -> Outcome<Issued> {
    match client {
        Some(client) => oauth::client_credentials(&attempt.session, &client, &attempt.scopes).await,
        None => Ok(as_issued(attempt.token.clone())),
    }
}

fn as_issued(secret: Option<Secret>) -> Issued {
    Issued {
        tokens: Tokens { access_token: secret, issued_at: clock::now(), ..Tokens::default() },
        ..Issued::default()
    }
}

async fn next_message(inbox: &mut Inbox) -> Outcome<Secret> {
    inbox.recv().await.unwrap_or_else(|| Err(ProviderError::new(FaultKind::Denied, internal_fault().message)))
}

async fn unless_cancelled<T>(inbox: &mut Inbox, wait: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    tokio::select! {
        outcome = wait => outcome,
        Err(cancelled) = next_message(inbox) => Err(cancelled),
    }
}

async fn within<T>(
    timeout: Duration,
    hint: impl FnOnce() -> Option<String>,
    wait: impl Future<Output = Outcome<T>>,
) -> Outcome<T> {
    tokio::time::timeout(timeout, wait).await.unwrap_or_else(|_| {
        let hint = hint().map(|hint| format!(" {hint}")).unwrap_or_default();
        Err(ProviderError::new(
            FaultKind::Denied,
            format!("The sign-in timed out, and nothing was saved. Start it again.{hint}"),
        ))
    })
}
