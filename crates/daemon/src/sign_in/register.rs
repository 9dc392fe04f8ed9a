//! The client of a sign-in for which Lanyard registers itself: the one that it has, or else a new one.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, SignInMethod};
use lanyard_providers::FaultKind;
use lanyard_providers::oauth::Registration;
use lanyard_vault::{UserRef, Vault};
use parking_lot::Mutex;
use url::Url;

use super::attempt::Attempt;
use super::callback::{Callback, Listeners};
use super::pending::PendingSignIns;
use crate::sessions::Sessions;

/// For how long a server's refusal, or a client that no account has taken, is remembered.
const MEMORY: Duration = Duration::from_secs(30 * 60);

type Registered = (OAuthClient, Registration);

#[derive(Default)]
pub(super) struct Registrations(Mutex<Notes>);

#[derive(Default)]
struct Notes {
    /// Those of sign-ins that have not connected, by user and provider, oldest first.
    unsaved: Vec<(Instant, UserRef, String, Registered)>,
    /// The ids of accounts' clients for which a browser never came back. The server may have forgotten them.
    doubted: HashSet<String>,
    /// By provider.
    refusals: HashMap<String, Instant>,
}

impl Registrations {
    pub(super) fn were_refused_by(&self, provider: &str) -> bool {
        self.0.lock().refusals.get(provider).is_some_and(|at| at.elapsed() < MEMORY)
    }

    /// The next sign-in does not use this one's client, unless that was only just registered.
    pub(super) fn doubt(&self, attempt: &Attempt) {
        let (mut notes, client) = (self.0.lock(), attempt.client.as_ref().filter(|_| attempt.registration.is_some()));
        let is_new = |id: &String| notes.unsaved.iter().any(|(.., (client, _))| client.id == *id);
        let id = client.map(|client| client.id.clone()).filter(|id| !is_new(id));
        notes.doubted.extend(id);
    }

    /// From now on the account keeps the registration.
    pub(super) fn note_saved(&self, attempt: &Attempt) {
        let Some(saved) = &attempt.client else { return };
        let mut notes = self.0.lock();
        notes.unsaved.retain(|(.., (client, _))| client.id != saved.id);
        notes.doubted.remove(&saved.id);
    }
}

/// What it takes to find or make a registration.
pub(super) struct Registrar<'a> {
    pub vault: &'a Vault,
    pub sessions: &'a Sessions,
    pub listeners: &'a Listeners,
    pub pending: &'a Arc<PendingSignIns>,
    pub registrations: &'a Registrations,
}

impl Registrar<'_> {
    /// Gives the attempt its client. The listener holds the registered port until the sign-in has it.
    pub(super) async fn find_or_register(&self, attempt: &mut Attempt) -> ApiResult<Option<Callback>> {
        let ((client, registration), listener) = match self.reusable(attempt).await? {
            Some(found) => found,
            None => self.register(attempt).await?,
        };
        registration.apply_to(&mut attempt.session);
        (attempt.client, attempt.registration) = (Some(client), Some(registration));
        Ok(listener)
    }

    async fn reusable(&self, attempt: &Attempt) -> ApiResult<Option<(Registered, Option<Callback>)>> {
        let session = &attempt.session;
        let has_fixed_port = Url::parse(&session.manifest().oauth.redirect_uri).is_ok_and(|url| url.port().is_some());
        for (client, registration) in self.registered_before(attempt)? {
            if !registration.fits(session, attempt.method, &attempt.scopes).await? {
                continue;
            }
            // Where another program has taken the port, a new client can have another.
            let listener = self.hold_port(attempt, &registration.redirect_uri).await;
            if (listener.is_ok() || has_fixed_port) && !registration.is_forgotten(session, &client).await? {
                return Ok(Some(((client, registration), listener.ok().flatten())));
            }
        }
        Ok(None)
    }

    /// The account's own first, and then the user's newest.
    fn registered_before(&self, attempt: &Attempt) -> ApiResult<Vec<Registered>> {
        let (scope, provider) = (attempt.scope, &attempt.session.provider);
        let mut accounts = self.vault.accounts_of(scope, &provider.id)?;
        let own = attempt.reconnects.as_ref().map(|account| account.key);
        accounts.sort_by_key(|account| std::cmp::Reverse((Some(account.key) == own, account.granted_at)));
        let mut found: Vec<Registered> = Vec::new();
        for account in accounts {
            let Some(registration) = Registration::from_stored(account.registration.as_ref()) else { continue };
            if found.iter().all(|(client, _)| Some(&client.id) != account.client_id.as_ref()) {
                let client =
                    self.sessions.known_client(scope, provider, account.client_id.as_deref(), &account.metadata)?;
                found.extend(client.map(|client| (client, registration)));
            }
        }
        let mut notes = self.registrations.0.lock();
        found.retain(|(client, _)| !notes.doubted.contains(&client.id));
        notes.unsaved.retain(|(at, ..)| at.elapsed() < MEMORY);
        let unsaved = notes.unsaved.iter().rev().filter(|(_, user, id, _)| *user == scope && *id == provider.id);
        found.extend(unsaved.map(|(.., registered)| registered.clone()));
        Ok(found)
    }

    async fn register(&self, attempt: &Attempt) -> ApiResult<(Registered, Option<Callback>)> {
        let (session, id) = (&attempt.session, &attempt.session.provider.id);
        let setting = &session.manifest().oauth.redirect_uri;
        // A fixed port that is taken is reported when the sign-in asks for it.
        let listener = self.hold_port(attempt, setting).await.ok().flatten();
        let redirect_uri = listener.as_ref().map_or(setting, |listener| &listener.redirect_uri);
        let outcome = Registration::make(session, attempt.method, &attempt.scopes, redirect_uri).await;
        let mut notes = self.registrations.0.lock();
        match outcome {
            Ok(registered) => {
                notes.refusals.remove(id);
                notes.unsaved.push((Instant::now(), attempt.scope, id.clone(), registered.clone()));
                Ok((registered, listener))
            }
            Err(fault) if fault.kind == FaultKind::Setup => {
                notes.refusals.insert(id.clone(), Instant::now());
                let advice = format!(
                    "Sign in with a client id. `lanyard providers {id}` has a request for one that you can send to your administrator."
                );
                Err(ApiError::new(ErrorCode::ProviderSetup, format!("{fault} {advice}")))
            }
            Err(fault) => Err(fault.into()),
        }
    }

    async fn hold_port(&self, attempt: &Attempt, redirect_uri: &str) -> ApiResult<Option<Callback>> {
        match attempt.method {
            SignInMethod::Browser => Callback::bind(self.listeners, self.pending, redirect_uri).await,
            _ => Ok(None),
        }
    }
}
