//! Erasing an account's tokens, here first and then at the provider.

use std::time::Duration;

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{Ability, AccountStatus, ApiResult, Disconnected, Event, Revocation, Secret, SignInMethod};
use lanyard_providers::{Fault, Outcome, oauth};
use lanyard_vault::AccountRow;

use crate::daemon::{Daemon, internal_fault};
use crate::events::Audience;

/// The user waits for the revocation, and the tokens are already gone from here.
const REVOKE_TIMEOUT: Duration = Duration::from_secs(5);

impl Daemon {
    pub(crate) async fn disconnect(&self, account: &AccountRow, purge: bool) -> ApiResult<Disconnected> {
        let _no_new_hooks = self.me.upgrade().ok_or_else(internal_fault)?.end_subscriptions(account).await?;
        let slot = self.slots.of(account.key);
        let (account, secrets) = self.vault.account_with_secrets(account.key)?;
        self.on_disk(|vault| vault.disconnect(account.key))?;
        slot.sync.stop().await;
        let newer = slot.state().unsaved.take().map(|(_, tokens)| tokens).unwrap_or_default();
        slot.state().forget_grant();
        self.sign_ins.cancel_reconnects(account.key);
        if purge {
            self.on_disk(|vault| vault.delete_account(account.key))?;
            let audience = Audience::Account(Ability::Status, account.key);
            self.publish(audience, Event::AccountRemoved { name: account.name.clone() });
            self.publish(audience, Event::ItemsChanged { account: account.name.clone() });
        }
        self.scrub_now();
        self.account_changed(account.key);
        tracing::info!("{} is {}", account.name, if purge { "purged" } else { "disconnected" });

        let access = newer.access_token.or(secrets.access_token.unwrap_or_default());
        let refresh = newer.refresh_token.or(secrets.refresh_token.unwrap_or_default());
        let (revocation, note) =
            self.revoke_upstream(&account, secrets.client_secret.unwrap_or_default(), access, refresh).await;
        Ok(Disconnected { name: account.name, purged: purge, revocation, note })
    }

    /// What became of the grant, and what the user can do if it still stands.
    pub(crate) async fn revoke_upstream(
        &self,
        account: &AccountRow,
        client_secret: Option<Secret>,
        access: Option<Secret>,
        refresh: Option<Secret>,
    ) -> (Revocation, Option<String>) {
        if access.is_none() && refresh.is_none() {
            return (Revocation::NotPossible, None);
        }
        if let Some(other) = self.sharing_grant_with(account) {
            return (
                Revocation::Shared,
                Some(format!("The grant stays at the provider, because {other} still uses it.")),
            );
        }
        let revoke = async || -> Outcome<bool> {
            let session = self.session_for(account).await?;
            // A personal token is the user's own, and may be in use elsewhere.
            let client: Option<OAuthClient> = self.client_of(account, &session, client_secret).ok();
            match client.filter(|_| account.method != Some(SignInMethod::Token)) {
                Some(client) => oauth::revoke(&session, &client, access.as_ref(), refresh.as_ref()).await,
                None => Ok(false),
            }
        };
        let outcome = tokio::time::timeout(REVOKE_TIMEOUT, revoke())
            .await
            .unwrap_or_else(|_| Err(Fault::no_answer("It did not answer in time.")));

        let settings = self.settings();
        let page = settings
            .providers
            .get(&account.provider)
            .ok()
            .and_then(|provider| provider.manifest.oauth.manage_url.clone());
        let by_hand = match page.filter(|_| account.method != Some(SignInMethod::Token)) {
            Some(page) => format!("To end it there too, visit {page}"),
            None => "To end it there too, remove it in the provider's settings.".into(),
        };
        match outcome {
            Ok(true) => (Revocation::Revoked, None),
            Ok(false) => (Revocation::NotPossible, Some(format!("The provider may still honour the token. {by_hand}"))),
            Err(fault) => (
                Revocation::Failed,
                Some(format!("The provider could not be told. {} {by_hand}", fault.message.trim())),
            ),
        }
    }

    /// The name of an account whose login would end with this one's.
    fn sharing_grant_with(&self, account: &AccountRow) -> Option<String> {
        let settings = self.settings();
        let family =
            |account: &AccountRow| settings.providers.get(&account.provider).ok()?.manifest.oauth.shared_grant.as_ref();
        let own_family = family(account)?;
        // The grant may span several clients of one app, and an unknown person may be the same one.
        let shares = |other: &AccountRow| {
            let same_person =
                other.provider_account_id == account.provider_account_id || !other.identified || !account.identified;
            let is_live = other.status.is_running() || other.status == AccountStatus::Inactive;
            other.key != account.key && is_live && same_person && family(other) == Some(own_family)
        };
        self.on_disk(|vault| vault.accounts(account.key.scope())).ok()?.into_iter().find(shares).map(|other| other.name)
    }
}
