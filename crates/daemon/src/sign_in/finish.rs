//! Turning issued tokens into an account, and saying what the user should know about it.

use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::{Account, ApiResult, SignInMethod};
use lanyard_providers::oauth::Issued;
use lanyard_providers::{Api, Fault, FixedToken, Identity, Outcome};
use lanyard_vault::{AccountRow, Grant};

use super::as_sign_in_error;
use super::prepare::Attempt;
use crate::daemon::Daemon;
use crate::providers::is_same_scope;
use crate::refresh::with_usable_life;

/// Some providers take a moment before a new token works everywhere.
const IDENTITY_RETRY: Duration = Duration::from_millis(700);

impl Daemon {
    pub(super) async fn store_sign_in(
        self: &Arc<Self>,
        attempt: &Attempt,
        issued: Issued,
    ) -> ApiResult<(Account, Vec<String>)> {
        let Issued { mut tokens, identity: claimed } = issued;
        let token = tokens
            .access_token
            .clone()
            .ok_or_else(|| Fault::no_answer("The provider's reply held no access token. Sign in again."))?;
        let mut warnings = Vec::new();
        let identity = match identify(attempt, FixedToken(token), claimed).await {
            Ok(identity) => identity,
            Err(fault) if self.may_stay_unidentified(attempt)? => {
                warnings.push(format!("The provider did not say whose account this is: {fault}"));
                None
            }
            Err(fault) => return Err(as_sign_in_error(fault)),
        };
        tokens.expires_at = tokens.expires_at.or(identity.as_ref().and_then(|who| who.token_expires_at));
        // RFC 6749, section 5.1: a reply names the scopes only when they differ from the request.
        tokens.scopes.get_or_insert_with(|| {
            if attempt.method == SignInMethod::Token { Vec::new() } else { attempt.scopes.clone() }
        });

        let (account_id, label, mut metadata) =
            identity.map_or_else(Default::default, |who| (Some(who.id), who.label, who.metadata));
        metadata.extend(attempt.fields.clone());
        let grant = Grant {
            provider: attempt.session.provider.id.clone(),
            account_id,
            name: attempt.name.clone(),
            reconnects: attempt.reconnects.as_ref().map(|account| account.key),
            label,
            method: Some(attempt.method),
            client: attempt.client.clone(),
            metadata,
            tokens: with_usable_life(tokens),
        };
        let account = self.save_grant(attempt.scope, &grant)?;
        warnings.extend(shortcomings(attempt, &account));
        Ok((self.view(&account), warnings))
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
        Err(fault) if fault.is_passing() || attempt.method != SignInMethod::Token => {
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
    // Few providers list these among the granted scopes, even when they are.
    let is_missing = |scope: &&String| {
        !["openid", "offline_access"].contains(&scope.as_str())
            && !account.scopes.iter().any(|granted| is_same_scope(granted, scope))
    };
    let missing: Vec<&str> = attempt.scopes.iter().filter(is_missing).map(String::as_str).collect();
    if !missing.is_empty() {
        warnings.push(format!("Not granted: {}. Reconnect and allow that if you need it.", missing.join(", ")));
    }
    warnings
}
