//! What the user can do with subscriptions and events.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use lanyard_protocol::{
    Ability, AddedSubscriptions, ApiError, ApiResult, ErrorCode, NewSubscription, Secret, Subscription,
    SubscriptionState, Subscriptions,
};
use lanyard_providers::oauth::check_token;
use lanyard_providers::webhook::Scheme;
use lanyard_providers::{Api, FixedToken, TokenSource};
use lanyard_vault::{AccountKey, AccountRow, SubscriptionRow, SubscriptionStatus};

use super::Webhooks;
use super::renewer::{RenewRequest, unmade, unsubscribe};
use crate::access::Access;
use crate::runtime::blocking;
use crate::tokens::{AccountTokens, require_running};

/// Time to paste the URL at a provider that then greets with the secret.
const SETUP_TIME: Duration = Duration::from_secs(15 * 60);
/// The user waits for it, and a hook that is left over only gets refusals.
const UNSUBSCRIBE_TIME: Duration = Duration::from_secs(5);

fn conflict(message: impl Into<String>) -> ApiError {
    ApiError::new(ErrorCode::Conflict, message)
}

impl Webhooks {
    fn subscription_view(&self, row: SubscriptionRow) -> Subscription {
        let url = self.settings.get().config.webhooks.url_of(&row);
        let lost = (row.secret.is_none() && row.standing.state == SubscriptionState::Active && !self.vault.is_locked())
            .then(|| "Its secret is gone. Add it again.".to_owned());
        let is_listening = self.listener.inspect(|_, open| open.is_ok()) == Some(true);
        let not_listening = !is_listening && row.standing.state != SubscriptionState::Off;
        let lost = lost.or_else(|| {
            let cause = if self.problem().is_some() { "Their address could not be opened" } else { "Webhooks are off" };
            (not_listening && row.standing.state == SubscriptionState::Active)
                .then(|| format!("Nothing listens for its deliveries. {cause}, so changes arrive only with each sync."))
        });
        let refused = self.intake.refused.lock().get(&row.public_id).cloned();
        let SubscriptionStatus { state, expires_at, last_error, .. } = row.standing;
        let (state, last_error) = if lost.is_some() { (SubscriptionState::Failed, lost) } else { (state, last_error) };
        Subscription {
            id: row.public_id,
            account: row.account_name,
            provider: row.provider,
            target: row.target,
            url,
            state,
            expires_at,
            last_event_at: row.last_event_at,
            last_error,
            not_listening,
            refused,
        }
    }

    pub(crate) fn subscriptions(self: &Arc<Self>, access: &Access) -> ApiResult<Subscriptions> {
        let public_url = self.settings.current().config.webhooks.base_url();
        self.follow_settings();
        let rows = blocking(|| self.vault.subscriptions(access.scope))?
            .into_iter()
            .filter(|row| access.may(Ability::Manage, row.account));
        Ok(Subscriptions { public_url, subscriptions: rows.map(|row| self.subscription_view(row)).collect() })
    }

    pub(crate) fn find_subscription(&self, account: &AccountRow, id: &str) -> ApiResult<SubscriptionRow> {
        let found = self.vault.subscriptions_of(account.key)?.into_iter().find(|row| row.public_id == id);
        found.ok_or_else(|| {
            ApiError::new(ErrorCode::NotFound, "There is no such subscription. `lanyard webhook list` shows them.")
        })
    }

    pub(crate) async fn add_subscriptions(
        self: &Arc<Self>,
        account: &AccountRow,
        new: &NewSubscription,
    ) -> ApiResult<AddedSubscriptions> {
        require_running(account)?;
        let (name, config) = (
            self.settings.provider(&account.provider)?.manifest.name.clone(),
            self.settings.get().config.webhooks.clone(),
        );
        let scheme = self
            .scheme_of(&account.provider)
            .ok_or_else(|| conflict(format!("{name} has no webhooks that Lanyard can use. It is polled.")))?;
        if new.replace.is_some() && new.secret.is_none() {
            return Err(ApiError::invalid("Give the new secret of the hook to replace."));
        }
        let is_by_hand = new.secret.is_some() || scheme.greets_with_secret();
        if config.listen.is_none() || !(is_by_hand || config.is_public()) {
            return Err(conflict(format!(
                "Webhooks are off. In {}, set `listen` and `public_url` under [webhooks].",
                self.settings.home.config_file().display()
            )));
        }
        self.follow_settings();
        self.problem().map_or(Ok(()), |problem| Err(conflict(problem)))?;

        let rows = if is_by_hand {
            vec![self.add_by_hand(account.key, scheme, new.secret.as_ref(), new.replace.as_deref()).await?]
        } else {
            let target = new.target.as_deref().map(str::trim);
            target.map(check_token).transpose().map_err(|cause| ApiError::invalid(format!("The target {cause}.")))?;
            self.renew(account.key, &RenewRequest { is_asked: true, new_target: target, ..RenewRequest::default() })
                .await?;
            let mut rows = self.vault.subscriptions_of(account.key)?;
            rows.retain(|row| {
                row.target.is_some() && target.is_none_or(|target| row.target.as_deref() == Some(target))
            });
            if let Some(cause) = rows
                .first()
                .filter(|_| rows.iter().all(|row| row.standing.state == SubscriptionState::Failed))
                .and_then(|row| row.standing.last_error.clone())
            {
                // A mistyped target should not be tried for ever.
                blocking(|| {
                    rows.iter()
                        .filter(|row| target.is_some() && row.standing.remote.is_null())
                        .try_for_each(|row| self.vault.delete_subscription(row))
                })?;
                return Err(ApiError::new(
                    ErrorCode::ProviderSetup,
                    format!("{name} did not take the subscription. {cause}"),
                ));
            }
            rows
        };
        let subscriptions: Vec<Subscription> = rows.into_iter().map(|row| self.subscription_view(row)).collect();
        let by_hand_only = || {
            conflict(format!(
                "Lanyard cannot subscribe at {name} by itself; add the hook with its secret (--secret-stdin). {}",
                scheme.instructions()
            ))
        };
        let url = subscriptions.first().ok_or_else(by_hand_only)?.url.clone();
        Ok(AddedSubscriptions { url, instructions: is_by_hand.then(|| scheme.instructions().into()), subscriptions })
    }

    /// A new hook, unless one is named to replace, or this only repeats the adding of one. No other's secret changes.
    async fn add_by_hand(
        &self,
        key: AccountKey,
        scheme: &dyn Scheme,
        secret: Option<&Secret>,
        replace: Option<&str>,
    ) -> ApiResult<SubscriptionRow> {
        let secret = secret
            .map(|secret| check_token(secret.expose()))
            .transpose()
            .map_err(|cause| ApiError::invalid(format!("The secret {cause}. Copy it again.")))?;
        let _alone = self.renewer.turn(key).await;
        let standing = SubscriptionStatus {
            state: if secret.is_some() { SubscriptionState::Active } else { SubscriptionState::Pending },
            ..unmade(true)
        };
        let mut by_hand = self.vault.subscriptions_of(key)?.into_iter().filter(|row| row.target.is_none());
        let known = match (replace, &secret) {
            (Some(id), _) => Some(by_hand.find(|row| row.public_id == id).ok_or_else(|| {
                let message =
                    "This account has no hook with that id that was made by hand. `lanyard webhook list` shows them.";
                ApiError::new(ErrorCode::NotFound, message)
            })?),
            // One whose secret is gone is mended, and keeps the URL that the provider has.
            (None, Some(new)) => by_hand.find(|row| row.secret.as_ref().is_none_or(|old| old.expose() == new.expose())),
            (None, None) => by_hand
                .next_back()
                .filter(|row| row.standing.state == SubscriptionState::Pending || row.secret.is_none()),
        };
        let mut row = match known {
            Some(row) => row,
            None => blocking(|| self.vault.add_subscription(key, scheme.path(), None, &standing, None))?,
        };
        row.standing = SubscriptionStatus { url: self.settings.get().config.webhooks.url_of(&row), ..standing };
        blocking(|| self.vault.save_subscription(&row, secret.as_ref()))?;
        if secret.is_none() {
            self.intake.expect_greeting(&row, SETUP_TIME);
        }
        row.secret = secret;
        self.intake.refused.lock().remove(&row.public_id);
        self.scrubber.soon();
        self.webhooks_changed(key);
        Ok(row)
    }

    /// Gives a warning when the provider may still have the hook.
    pub(crate) async fn remove_subscription(
        self: &Arc<Self>,
        account: &AccountRow,
        id: &str,
    ) -> ApiResult<Option<String>> {
        let _alone = self.renewer.turn(account.key).await;
        let mut row = self.find_subscription(account, id)?;
        let warning = self.unsubscribe_all(account, std::slice::from_ref(&row)).await;
        let by_hand = row.target.is_none().then(|| "Remove the hook at the provider too.".to_owned());
        if row.standing.chosen {
            blocking(|| self.vault.delete_subscription(&row))?;
        } else {
            row.standing = SubscriptionStatus { state: SubscriptionState::Off, ..unmade(false) };
            blocking(|| self.vault.save_subscription(&row, None))?;
        }
        self.scrubber.soon();
        self.webhooks_changed(account.key);
        Ok(warning.or(by_hand))
    }

    /// For a disconnect, while the token still works. No subscription is made while the guard lives.
    pub(crate) async fn end_subscriptions(self: &Arc<Self>, account: &AccountRow) -> ApiResult<impl Sized + use<>> {
        let alone = tokio::time::timeout(UNSUBSCRIBE_TIME, self.renewer.turn(account.key)).await;
        let rows = self.vault.subscriptions_of(account.key)?;
        // The hooks of an account that has moved are the other computer's now.
        if !account.moved
            && let Some(warning) = self.unsubscribe_all(account, &rows).await
        {
            tracing::warn!("{}: {warning}", account.name);
        }
        blocking(|| rows.iter().try_for_each(|row| self.vault.delete_subscription(row)))?;
        Ok(alone)
    }

    async fn unsubscribe_all(self: &Arc<Self>, account: &AccountRow, rows: &[SubscriptionRow]) -> Option<String> {
        let scheme =
            self.scheme_of(&account.provider).filter(|_| rows.iter().any(|row| !row.standing.remote.is_null()))?;
        let told = async {
            let session = self.sessions.of_account(account).await?;
            // A paused account is not refreshed, but its last token may still do.
            let last = self
                .vault
                .account_with_secrets(account.key)?
                .1
                .access_token?
                .filter(|_| !account.status.is_running())
                .map(FixedToken);
            let live = AccountTokens::new(&self.tokens, account);
            let api = Api::new(&session, last.as_ref().map_or(&live as &dyn TokenSource, |token| token), "webhook");
            join_all(rows.iter().map(|row| unsubscribe(scheme, &api, row)))
                .await
                .into_iter()
                .try_for_each(|outcome| outcome.map_err(ApiError::from))
        };
        let cause = tokio::time::timeout(UNSUBSCRIBE_TIME, told)
            .await
            .map_or(Some("It did not answer in time.".into()), |told| told.err().map(|error| error.message))?;
        Some(format!("The provider may still have the hook. {cause}"))
    }

    pub(crate) fn retry_webhook_events(&self, accounts: &[AccountKey], id: Option<i64>) -> ApiResult<usize> {
        let count = blocking(|| self.vault.retry_events(accounts, id))?;
        if count == 0 && id.is_some() {
            return Err(ApiError::new(
                ErrorCode::NotFound,
                "No failed event has that id. `lanyard webhook events --state failed` shows them.",
            ));
        }
        self.processor.retry(accounts);
        accounts.iter().filter(|_| count > 0).for_each(|key| self.webhooks_changed(*key));
        Ok(count)
    }
}
