//! Ending a login: at the provider first, so that a failure midway leaves the tokens that can still end it.

use std::time::Duration;

use futures_util::future::join_all;
use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::text::counted;
use lanyard_protocol::{AccountStatus, ApiError, ApiResult, Revocation, SecretKind, SignInMethod};
use lanyard_providers::{Outcome, ProviderError, oauth};
use lanyard_vault::{AccountKey, AccountRow, ReplacedToken, ReplacedTokens};

use super::TokenManager;
use crate::runtime::blocking;

/// The user waits for the revocation.
const REVOKE_TIMEOUT: Duration = Duration::from_secs(5);

/// What became of the grant, and what the user can do if it still stands.
pub(crate) type Revoked = (Revocation, Option<String>);

impl TokenManager {
    /// No refresh of the account begins while the guard lives. A daemon that is asked to stop waits for it, and a
    /// restore does not come between.
    pub(crate) async fn begin_disconnect(&self, key: AccountKey) -> ApiResult<impl Sized> {
        let state = self.states.of(key);
        let guards = (state.leaving.clone().write_owned().await, self.exchanges.read().await);
        self.require_same_account(&state, key).map(|()| guards)
    }

    /// A refresh that was under way may store new tokens meanwhile, and those get another round.
    pub(crate) async fn revoke_and_erase(&self, key: AccountKey) -> ApiResult<(AccountRow, Revoked)> {
        loop {
            // If these cannot be stored, they are still in memory, or the database's are all that we have.
            let _ = blocking(|| self.vault.commit_set_aside());
            let (account, secrets) = self.vault.account_with_secrets(key)?;
            let newer = self.states.of(key).facts().unsaved.clone().map(|(_, tokens)| tokens).unwrap_or_default();
            let current = ReplacedToken {
                client: account
                    .client_id
                    .clone()
                    .map(|id| OAuthClient { id, secret: secrets.client_secret.unwrap_or_default() }),
                access_token: newer.access_token.or(secrets.access_token.unwrap_or_default()),
                refresh_token: newer.refresh_token.or(secrets.refresh_token.unwrap_or_default()),
            };
            let revoked = self.revoke_upstream(&account, current, secrets.replaced).await;
            let erased = blocking(|| self.vault.disconnect(key, account.generation));
            if erased.map_err(|error| halfway(error.into(), "could not be erased", &revoked))? {
                self.states.of(key).forget_login();
                return Ok((account, revoked));
            }
        }
    }

    pub(super) async fn revoke_upstream(
        &self,
        account: &AccountRow,
        current: ReplacedToken,
        earlier: ReplacedTokens,
    ) -> Revoked {
        let has_token = current.access_token.is_some() || current.refresh_token.is_some();
        if !has_token && earlier.tokens.is_empty() {
            return (Revocation::NotPossible, None);
        }
        if let Some(user) = self.other_user_of_grant(account, &current) {
            return (
                Revocation::Shared,
                Some(format!("The grant stays at the provider, because {user} still uses it.")),
            );
        }
        // A personal token is the user's own, and may be in use elsewhere.
        let is_personal = account.method == Some(SignInMethod::Token);
        let outcome = if is_personal { Ok(false) } else { self.revoke_one(account, &current).await };
        let others = join_all(earlier.tokens.iter().map(|token| self.revoke_one(account, token))).await;
        let left = others.iter().filter(|outcome| **outcome != Ok(true)).count();

        let settings = self.settings.get();
        let manifest = settings.usable(&account.provider).map(|provider| &provider.manifest);
        let kind = manifest.map(|manifest| manifest.token.kind).unwrap_or_default();
        let page = manifest.and_then(|manifest| manifest.oauth.manage_url.clone());
        let by_hand = match page.filter(|_| !is_personal) {
            Some(page) => format!("To end it there too, visit {page}"),
            None if kind == SecretKind::Password => {
                "If it is an app password, remove it in the provider's settings.".into()
            }
            None if kind == SecretKind::Address => "To end it there too, reset it in the calendar's settings.".into(),
            None => "To end it there too, remove it in the provider's settings.".into(),
        };
        let (revocation, cause) = match outcome {
            Ok(true) if left > 0 => (
                Revocation::Failed,
                format!("The newest token is revoked, but not those of {}.", counted(left, "earlier sign-in")),
            ),
            Ok(true) if earlier.is_incomplete => (
                Revocation::Revoked,
                "The tokens of its oldest sign-ins are no longer known, and may still work.".into(),
            ),
            Ok(true) => return (Revocation::Revoked, None),
            Ok(false) if account.borrowed => {
                return (
                    Revocation::NotPossible,
                    Some("The token is gh's own, so it was not revoked, and gh stays signed in.".into()),
                );
            }
            Ok(false) => (Revocation::NotPossible, format!("The provider may still honour the {}.", kind.noun())),
            Err(fault) => (Revocation::Failed, format!("The provider could not be told. {}", fault.message.trim())),
        };
        (revocation, Some(format!("{cause} {by_hand}")))
    }

    /// False when the provider offers no way.
    async fn revoke_one(&self, account: &AccountRow, token: &ReplacedToken) -> Outcome<bool> {
        let revoke = async {
            let session = self.sessions.of_account(account).await?;
            if session.manifest().token.from_login_flow {
                // One that was added may be in use elsewhere.
                let Some(password) = token.access_token.as_ref().filter(|_| account.method.is_some()) else {
                    return Ok(false);
                };
                return oauth::revoke_app_password(&session, password).await.map(|()| true);
            }
            let (client_id, secret) =
                token.client.clone().map_or((None, None), |client| (Some(client.id), client.secret));
            match self.sessions.client_of(&AccountRow { client_id, ..account.clone() }, &session, secret) {
                Ok(client) => {
                    oauth::revoke(&session, &client, token.access_token.as_ref(), token.refresh_token.as_ref()).await
                }
                Err(_) => Ok(false),
            }
        };
        tokio::time::timeout(REVOKE_TIMEOUT, revoke)
            .await
            .unwrap_or_else(|_| Err(ProviderError::no_answer("It did not answer in time.")))
    }

    /// Whose login would end with this one, in the whole vault. Only an account of the same user is named.
    fn other_user_of_grant(&self, account: &AccountRow, token: &ReplacedToken) -> Option<String> {
        if account.moved {
            return Some("the computer that it was moved to".into());
        }
        let settings = self.settings.get();
        let family = |id: &str| settings.usable(id)?.manifest.oauth.shared_grant.as_ref();
        let own_family = family(&account.provider);
        let related = settings
            .providers
            .entries()
            .map(|(id, _)| id)
            .filter(|id| own_family.is_some() && family(id) == own_family);
        let related: Vec<&str> = related.chain([account.provider.as_str()]).collect();

        let scope = account.key.scope();
        let holds_same_token = |other: &AccountRow| {
            self.vault.account_with_secrets(other.key).is_ok_and(|(_, secrets)| match &token.refresh_token {
                Some(ours) => secrets.refresh_token.is_ok_and(|theirs| theirs.as_ref() == Some(ours)),
                None => secrets.access_token.is_ok_and(|theirs| theirs.is_some() && theirs == token.access_token),
            })
        };
        let shares = |other: &AccountRow| {
            let is_live = (other.status.is_running() || other.status == AccountStatus::Inactive)
                && self.states.of(other.key).leaving.try_read().is_ok();
            let has_id = |account: &AccountRow| account.identified || account.provider_account_id != account.name;
            let same_id = other.provider_account_id == account.provider_account_id && has_id(account) && has_id(other);
            // A family's grant may span several clients of one app, and an unknown person may be the same one.
            let may_be_same = other.key.scope() == scope && !(other.identified && account.identified);
            let same_grant = match own_family {
                Some(_) => same_id || may_be_same,
                // Each app password is a grant of its own.
                None if account.client_id.is_none() && account.method == Some(SignInMethod::Browser) => false,
                None => same_id && other.client_id == account.client_id && other.method != Some(SignInMethod::Token),
            };
            other.key != account.key && is_live && (same_grant || holds_same_token(other))
        };
        let other = blocking(|| self.vault.accounts_anywhere_of(&related).ok()?.into_iter().find(shares))?;
        Some(if other.key.scope() == scope { other.name } else { "another account on this daemon".into() })
    }
}

pub(crate) fn halfway(error: ApiError, fate: &str, (revocation, note): &Revoked) -> ApiError {
    let at_provider =
        if *revocation == Revocation::Revoked { "They are revoked." } else { note.as_deref().unwrap_or_default() };
    ApiError::new(error.code, format!("Its tokens {fate}. {error} Then disconnect it again. {at_provider}").trim_end())
}
