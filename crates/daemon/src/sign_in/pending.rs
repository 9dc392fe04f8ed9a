//! The sign-ins that are under way or have just ended.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use jiff::SignedDuration;
use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Secret, SignIn, SignInState, clock};
use lanyard_providers::oauth::{BrowserSignIn, Redirect};
use lanyard_providers::{FaultKind, Outcome, ProviderError};
use lanyard_vault::{AccountKey, AccountRow, UserRef};
use parking_lot::Mutex;
use tokio::sync::{mpsc, watch};
use url::Url;

use super::attempt::Attempt;
use crate::events::ClientEvent;
use crate::runtime::{internal_fault, later, random};

/// Each holds a port. Past this, the oldest gives way.
const MOST_WAITING: usize = 32;
/// Ended ones stay until their client has surely read the outcome.
const MOST_KEPT: usize = 128;

/// The code from a redirect, or why the sign-in is over.
pub(super) type Inbox = mpsc::Receiver<Outcome<Secret>>;

#[derive(Default)]
pub(crate) struct PendingSignIns {
    all: Mutex<Vec<Arc<Pending>>>,
}

/// What the user is asked to do.
#[derive(Default)]
pub(super) struct Prompt {
    pub url: Option<String>,
    pub user_code: Option<String>,
    pub browser: Option<Arc<BrowserSignIn>>,
    pub redirect_uri: Option<String>,
    /// Where the daemon listens for the browser, if it does.
    pub port: Option<u16>,
    pub warnings: Vec<String>,
}

/// What a client is told of a sign-in besides its outcome.
#[derive(Default)]
pub(super) struct Notes {
    pub warnings: Vec<String>,
    pub already_connected_as: Option<String>,
    pub unchecked: bool,
}

pub(crate) struct Pending {
    scope: UserRef,
    reconnects: Option<AccountKey>,
    name: Option<String>,
    asks_for: (Option<OAuthClient>, Vec<String>),
    browser: Option<Arc<BrowserSignIn>>,
    redirect_uri: Option<Url>,
    port: Option<u16>,
    was_answered: AtomicBool,
    view: watch::Sender<SignIn>,
    provider_name: String,
    account: OnceLock<Arc<AccountRow>>,
    inbox: mpsc::Sender<Outcome<Secret>>,
}

impl PendingSignIns {
    pub(super) fn add(&self, attempt: &Attempt, prompt: Prompt, timeout: Duration) -> ApiResult<(Arc<Pending>, Inbox)> {
        let redirect_uri = prompt.redirect_uri.as_ref().and_then(|uri| Url::parse(uri).ok());
        let view = SignIn {
            id: hex::encode(*random::bytes::<12>()?),
            provider: attempt.session.provider.id.clone(),
            method: attempt.method,
            state: SignInState::Waiting,
            polled: prompt.url.is_some() && prompt.browser.is_none(),
            url: prompt.url,
            user_code: prompt.user_code,
            expires_at: later(clock::now(), SignedDuration::from_secs_f64(timeout.as_secs_f64())),
            account: None,
            error: None,
            warnings: prompt.warnings,
            needs_paste: prompt.browser.is_some() && prompt.port.is_none(),
            redirect_uri: prompt.redirect_uri.filter(|_| attempt.registration.is_none()),
            already_connected_as: None,
            unchecked: false,
        };
        let (sender, inbox) = mpsc::channel(1);
        let pending = Arc::new(Pending {
            scope: attempt.scope,
            reconnects: attempt.reconnects.as_ref().map(|account| account.key),
            name: attempt.name.clone(),
            asks_for: (attempt.client.clone(), attempt.scopes.clone()),
            browser: prompt.browser,
            redirect_uri,
            port: prompt.port,
            was_answered: AtomicBool::new(false),
            view: watch::Sender::new(view),
            provider_name: attempt.session.manifest().name.clone(),
            account: OnceLock::new(),
            inbox: sender,
        });
        let mut all = self.all.lock();
        all.iter().filter(|older| pending.supersedes(older)).for_each(|abandoned| abandoned.cancel());
        all.iter().rev().filter(|older| older.is_waiting()).skip(MOST_WAITING - 1).for_each(|oldest| oldest.cancel());
        if let Some(ended) = all.iter().position(|older| !older.is_waiting()).filter(|_| all.len() >= MOST_KEPT) {
            all.remove(ended);
        }
        all.push(pending.clone());
        Ok((pending, inbox))
    }

    /// `is_allowed` gets where its account goes, and the account if it is a reconnect.
    pub(crate) fn find(
        &self,
        id: &str,
        is_allowed: impl Fn(UserRef, Option<AccountKey>) -> bool,
    ) -> ApiResult<Arc<Pending>> {
        let found = self
            .all
            .lock()
            .iter()
            .find(|pending| is_allowed(pending.scope, pending.reconnects) && pending.view.borrow().id == id)
            .cloned();
        found.ok_or_else(|| {
            ApiError::new(ErrorCode::NotFound, "That sign-in is over, or the daemon has restarted. Start it again.")
        })
    }

    fn waiting(&self) -> Vec<Arc<Pending>> {
        self.all.lock().iter().filter(|pending| pending.is_waiting()).cloned().collect()
    }

    /// A reconnect of the same account that asks the user for the same.
    pub(super) fn waiting_like(&self, attempt: &Attempt) -> Option<Arc<Pending>> {
        let account = attempt.reconnects.as_ref().filter(|_| attempt.fields.is_empty())?;
        self.waiting().into_iter().find(|pending| {
            let view = pending.view();
            let is_same = pending.asks_for.0 == attempt.client
                && pending.asks_for.1 == attempt.scopes
                && view.method == attempt.method;
            pending.reconnects == Some(account.key) && view.url.is_some() && is_same
        })
    }

    pub(crate) fn any_waiting(&self) -> bool {
        !self.waiting().is_empty()
    }

    pub(crate) fn cancel_all(&self) {
        self.waiting().iter().for_each(|pending| pending.cancel());
    }

    pub(crate) fn cancel_reconnects(&self, key: AccountKey) {
        self.waiting().iter().filter(|pending| pending.reconnects == Some(key)).for_each(|pending| pending.cancel());
    }

    /// The sign-in that a redirect to this port and path is for. One with an unknown state is told to the newest.
    pub(super) fn at(&self, port: u16, path: &str, state: Option<&str>) -> Option<Arc<Pending>> {
        let is_there = |pending: &&Arc<Pending>| {
            let address = pending.redirect_uri.as_ref();
            pending.port == Some(port)
                && address.is_some_and(|url| url.path().trim_end_matches('/') == path.trim_end_matches('/'))
        };
        let has_state =
            |pending: &Pending| pending.browser.as_ref().zip(state).is_some_and(|(flow, state)| flow.has_state(state));
        self.all
            .lock()
            .iter()
            .filter(is_there)
            .max_by_key(|pending| (has_state(pending), pending.is_waiting()))
            .cloned()
    }
}

impl Pending {
    /// It lacks the account, whose view is made above.
    pub(crate) fn view(&self) -> SignIn {
        self.view.borrow().clone()
    }

    /// The account as it was stored, once the sign-in has connected.
    pub(crate) fn account(&self) -> Option<Arc<AccountRow>> {
        self.account.get().cloned()
    }

    pub(super) fn provider_name(&self) -> &str {
        &self.provider_name
    }

    pub(super) fn event(&self) -> ClientEvent {
        ClientEvent::SignIn(self.scope, Box::new(self.view()), self.account())
    }

    /// Whether this is the same user's second try at the same thing, on the same port.
    fn supersedes(&self, older: &Self) -> bool {
        (self.scope, self.reconnects, &self.name, self.port) == (older.scope, older.reconnects, &older.name, older.port)
            && self.port.is_some()
            && self.view.borrow().provider == older.view.borrow().provider
    }

    /// Whether the provider has sent the browser back, with a yes or a no.
    pub(super) fn was_answered(&self) -> bool {
        self.was_answered.load(Ordering::Relaxed)
    }

    fn is_waiting(&self) -> bool {
        self.view.borrow().state == SignInState::Waiting
    }

    pub(crate) async fn ended(&self) -> ApiResult<Arc<AccountRow>> {
        // The sender is our own field, so the channel cannot close.
        let _ = self.view.subscribe().wait_for(|view| view.state != SignInState::Waiting).await;
        self.account().ok_or_else(|| self.view().error.unwrap_or_else(internal_fault))
    }

    /// It has no effect once the provider's answer has arrived.
    pub(crate) fn cancel(&self) {
        let _ = self
            .inbox
            .try_send(Err(ProviderError::new(FaultKind::Denied, "The sign-in was cancelled, and nothing was saved.")));
    }

    /// Takes the address that the browser was sent to, and waits for the outcome. A repeat of it
    /// gets the same outcome, and never spends the code twice.
    pub(crate) async fn deliver(&self, address: &str) -> ApiResult<()> {
        let flow = self.browser.as_ref().ok_or_else(|| ApiError::invalid("This sign-in does not use a redirect."))?;
        let message = match flow.read_redirect(address) {
            Redirect::Code(code) => Ok(code),
            Redirect::Refused(fault) => Err(fault),
            Redirect::Foreign(reason) => {
                self.view.send_if_modified(|view| {
                    view.state == SignInState::Waiting
                        && std::mem::replace(&mut view.warnings, vec![reason.into()]).is_empty()
                });
                return Err(ApiError::invalid(reason));
            }
        };
        self.was_answered.store(true, Ordering::Relaxed);
        let _ = self.inbox.try_send(message);
        let _ = self.ended().await;
        Ok(())
    }

    pub(super) fn end(&self, outcome: ApiResult<AccountRow>, notes: Notes) {
        self.view.send_modify(|view| {
            (view.already_connected_as, view.unchecked) = (notes.already_connected_as, notes.unchecked);
            match outcome {
                Ok(account) => {
                    self.account.get_or_init(|| account.into());
                    (view.state, view.warnings) = (SignInState::Connected, notes.warnings);
                }
                Err(error) => (view.state, view.error, view.warnings) = (SignInState::Failed, Some(error), Vec::new()),
            }
        });
    }
}
