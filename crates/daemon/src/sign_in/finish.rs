//! Turning issued tokens into an account, and saying what the user should know about it.

use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::{AccountStatus, ApiError, ApiResult, ErrorCode, OnConflict, SignInMethod};
use lanyard_providers::oauth::{Issued, expiry_in_jwt};
use lanyard_providers::{Api, FaultKind, FixedToken, Identity, Outcome, ProviderError};
use lanyard_vault::{AccountRow, Login, Saved};

use super::SignIns;
use super::app_password::{discard, replaced_password};
use super::attempt::Attempt;
use super::pending::Notes;
use super::prepare::name_is_taken;
use crate::sessions::issuer_of;
use crate::tokens::{side_effects, whose, with_usable_life};

/// Some providers take a moment before a new token works everywhere.
const IDENTITY_RETRY: Duration = Duration::from_millis(700);

impl SignIns {
    pub(super) async fn store_sign_in(
        self: &Arc<Self>,
        attempt: &Attempt,
        issued: Issued,
        notes: &mut Notes,
    ) -> ApiResult<AccountRow> {
        let token = issued.tokens.access_token.clone().ok_or_else(|| issued.lack_of_token())?;
        let Issued { mut tokens, identity: claimed, .. } = issued;
        let is_personal = attempt.method == SignInMethod::Token;
        let identity = match identify(attempt, FixedToken(token.clone()), claimed).await {
            Ok(identity) => identity,
            Err(fault) if self.may_stay_unidentified(attempt)? => {
                notes.warnings.push(format!("The provider did not say whose account this is: {fault}"));
                None
            }
            Err(fault) => return Err(as_sign_in_error(fault)),
        };
        tokens.expires_at = tokens.expires_at.or(identity.as_ref().and_then(|who| who.token_expires_at));
        if is_personal {
            tokens.expires_at = tokens.expires_at.or_else(|| expiry_in_jwt(&token));
            notes.unchecked = identity.is_none();
            if notes.unchecked && tokens.expires_at.is_some_and(|expiry| expiry <= tokens.issued_at) {
                return Err(ApiError::new(
                    ErrorCode::SignInFailed,
                    "That token has expired, so it was not saved. Make a new one.",
                ));
            }
            let secret = attempt.session.manifest().token.kind.noun();
            notes.warnings.extend(notes.unchecked.then(|| {
                format!("The {secret} is saved, but not checked: this provider has no way to say whether it works.")
            }));
        }
        // RFC 6749, section 5.1: a reply names the scopes only when they differ from the request.
        tokens.scopes.get_or_insert_with(|| if is_personal { Vec::new() } else { attempt.scopes_to_ask_for() });

        let (account_id, label, mut metadata) =
            identity.map_or_else(Default::default, |who| (Some(who.id), who.label, who.metadata));
        metadata.extend(attempt.fields.clone());
        let mut grant = Login {
            provider: attempt.session.provider.id.clone(),
            account_id,
            name: attempt.name.clone(),
            reconnects: attempt.reconnects.as_ref().map(|account| account.key),
            label,
            method: Some(attempt.method),
            client: attempt.client.clone(),
            registration: attempt.registration.as_ref().map(|registration| serde_json::json!(registration)),
            borrowed: attempt.is_borrowed,
            metadata,
            tokens: with_usable_life(tokens),
            requested_scopes: (!is_personal).then(|| attempt.scopes.clone()),
            sync_parts: attempt.sync_parts.clone(),
            issuer: issuer_of(&attempt.session.provider),
            ..Login::default()
        };
        if attempt.reconnects.is_none() && attempt.on_conflict != OnConflict::Replace {
            self.spare_other_accounts(attempt, &mut grant, notes)?;
        }
        let replaced = replaced_password(&self.vault, &self.sessions, attempt, &grant).await;
        if attempt.session.manifest().sync.encrypt && attempt.reconnects.is_none() {
            // First, so that nothing is ever written plain.
            notes.warnings.extend(self.mirror_keeper.encrypt_unless_decided());
        }
        let saved = self.tokens.save_login(attempt.scope, &grant)?;
        replaced.map(|(session, password)| tokio::spawn(discard(session, password)));
        self.registrations.note_saved(attempt);
        self.syncer.follow_login(&saved).await;
        if attempt.reconnects.is_none() && attempt.on_conflict == OnConflict::Replace {
            notes.warnings.extend(replacement(&saved));
        }
        notes.warnings.extend(shortcomings(attempt, &saved.account));
        Ok(saved.account)
    }

    /// Sees to it that saving the grant replaces, renames and resumes nothing that the user did not name.
    fn spare_other_accounts(&self, attempt: &Attempt, grant: &mut Login, notes: &mut Notes) -> ApiResult<()> {
        if let Some(name) = &grant.name
            && let Some(other) = self.vault.account_named(attempt.scope, name)?
        {
            return Err(name_is_taken(&other));
        }
        let Some(existing) = self.vault.target_of(attempt.scope, grant)? else { return Ok(()) };
        let is_personal = attempt.method == SignInMethod::Token;
        if grant.account_id.is_none() || (is_personal && attempt.on_conflict == OnConflict::KeepBoth) {
            grant.keeps_both = true;
            return Ok(());
        }
        notes.already_connected_as = Some(existing.name.clone());
        let lead = format!(
            "That is {}, who is already connected as {}.",
            grant.label.as_deref().unwrap_or(whose(&existing)),
            existing.name
        );
        // A new consent can end the app's earlier tokens, so those of the same app give way to it.
        let is_same_app = !is_personal
            && existing.method != Some(SignInMethod::Token)
            && existing
                .client_id
                .as_ref()
                .is_none_or(|id| grant.client.as_ref().is_some_and(|client| client.id == *id))
            && grant.issuer.issued_to(&existing, &grant.metadata);
        let has_ended = !existing.status.is_running() && existing.status != AccountStatus::Inactive;
        if !is_same_app && !has_ended {
            return Err(ApiError::new(ErrorCode::Conflict, format!("{lead} Nothing was changed.")));
        }
        (grant.name, grant.keeps_pause) = (None, true);
        // The next reconnect still asks for all that this account had.
        let asked_before = existing.requested_scopes.iter().flatten().filter(|scope| !attempt.scopes.contains(scope));
        grant.requested_scopes.iter_mut().for_each(|scopes| scopes.extend(asked_before.clone().cloned()));
        notes.warnings.push(format!("{lead} Its sign-in is renewed, and no account was added."));
        Ok(())
    }

    /// Consent that was just given is worth keeping, unless it could replace someone else's.
    fn may_stay_unidentified(&self, attempt: &Attempt) -> ApiResult<bool> {
        let named =
            attempt.name.as_ref().map(|name| self.vault.account_named(attempt.scope, name)).transpose()?.flatten();
        let replaces_known_person =
            attempt.reconnects.as_ref().or(named.as_deref()).is_some_and(|account| account.identified);
        Ok(attempt.method != SignInMethod::Token && !replaces_known_person)
    }
}

async fn identify(attempt: &Attempt, token: FixedToken, claimed: Option<Identity>) -> Outcome<Option<Identity>> {
    let session = &attempt.session;
    let has_own_lookup = session.manifest().identity.is_some() || session.provider.can_sync;
    if attempt.method == SignInMethod::ClientCredentials && !has_own_lookup {
        return Ok(attempt.client.as_ref().map(|client| Identity {
            id: client.id.clone(),
            label: Some(client.id.clone()),
            ..Identity::default()
        }));
    }
    let api = Api::new(session, &token, "identity");
    let looked_up = match session.provider.connector.identify(&api).await {
        Err(fault) if fault.is_passing() || (attempt.method != SignInMethod::Token && !session.has_password()) => {
            tokio::time::sleep(IDENTITY_RETRY).await;
            session.provider.connector.identify(&api).await
        }
        outcome => outcome,
    };
    match looked_up {
        // Userinfo and the ID token name the same subject; a provider's own lookup may not.
        Ok(None) | Err(_) if claimed.is_some() && !has_own_lookup => Ok(claimed),
        outcome => outcome,
    }
}

/// For a client that cannot ask first.
fn replacement(saved: &Saved) -> Vec<String> {
    // An identified person is either the same one, or `side_effects` tells of the change.
    let replaced = saved.previous.as_ref().filter(|previous| !previous.identified);
    let replaced = replaced.filter(|previous| previous.has_access_token && !previous.status.needs_sign_in());
    let replaced = replaced.map(|previous| {
        format!("This sign-in replaced the login that {} already had. For one more account, use another name and sign in as someone else.", previous.name)
    });
    replaced.into_iter().chain(side_effects(saved)).collect()
}

fn shortcomings(attempt: &Attempt, account: &AccountRow) -> Vec<String> {
    if matches!(attempt.method, SignInMethod::Token | SignInMethod::ClientCredentials) {
        return Vec::new();
    }
    let mut warnings = Vec::new();
    if account.expires_at.is_some() && !account.has_refresh_token {
        warnings.push(
            "The provider issued no refresh token, so you must sign in again when this token runs out.".to_owned(),
        );
    }
    if let Some(expiry) = attempt.registration.as_ref().and_then(|registration| registration.expires_at) {
        let day = expiry.strftime("%Y-%m-%d");
        warnings.push(format!("The provider ends Lanyard's registration on {day}. You must then sign in again."));
    }
    // Few providers list these among the granted scopes, even when they are.
    let is_missing = |scope: &&String| {
        !["openid", "offline_access"].contains(&scope.as_str())
            && !account.scopes.iter().any(|granted| attempt.session.manifest().oauth.is_same_scope(granted, scope))
    };
    let missing: Vec<&str> = attempt.scopes.iter().filter(is_missing).map(String::as_str).collect();
    if !missing.is_empty() {
        warnings.push(format!("Not granted: {}. Reconnect and allow that if you need it.", missing.join(", ")));
    }
    warnings
}

/// No login exists yet, so a provider's "no" is this sign-in's failure and not an account's.
pub(super) fn as_sign_in_error(fault: ProviderError) -> ApiError {
    match fault.kind {
        FaultKind::Rejected => ApiError::new(
            ErrorCode::SignInFailed,
            format!("The provider did not accept the sign-in: {fault} Start it again."),
        ),
        FaultKind::Unauthorized | FaultKind::NoAccess | FaultKind::Refused => {
            let cause = fault.message.trim_end_matches(" Reconnect the account.");
            ApiError::new(
                ErrorCode::SignInFailed,
                format!("{cause} Nothing was saved; check what you entered and try again."),
            )
        }
        _ => fault.into(),
    }
}
