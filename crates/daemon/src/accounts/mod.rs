//! Accounts as clients see them, and what the user can do to one.

mod add;
mod integrations;

use std::sync::Arc;

use derive_new::new;
use lanyard_protocol::{
    Ability, Account, AccountChange, AccountStatus, ActivityKind, ApiError, ApiResult, Disconnected, ErrorCode, Event,
    SignInMethod, clock,
};
use lanyard_providers::SANDBOX_ID;
use lanyard_vault::{AccountRow, Mirror, Vault};

use crate::access::{Access, AccessControl};
use crate::events::{Audience, Events};
use crate::input::check_name;
use crate::request_log::RequestLog;
use crate::runtime::{Changes, WalScrubber, blocking};
use crate::services::Services;
use crate::settings::SettingsStore;
use crate::sign_in::{SignIns, permissions};
use crate::sync::Syncer;
use crate::tokens::{TokenManager, ended_by_wrong_clock, halfway, may_need_sign_in, require_running};
use crate::webhooks::Webhooks;

#[derive(new)]
#[allow(clippy::too_many_arguments, reason = "it takes each lower component that it uses")]
pub(crate) struct Accounts {
    vault: Arc<Vault>,
    mirror: Arc<Mirror>,
    settings: Arc<SettingsStore>,
    changes: Arc<Changes>,
    events: Arc<Events>,
    scrubber: Arc<WalScrubber>,
    request_log: Arc<RequestLog>,
    access_control: Arc<AccessControl>,
    tokens: Arc<TokenManager>,
    syncer: Arc<Syncer>,
    sign_ins: Arc<SignIns>,
    services: Arc<Services>,
    webhooks: Arc<Webhooks>,
}

impl Accounts {
    pub(crate) fn views(&self, access: &Access) -> ApiResult<Vec<Account>> {
        self.settings.current();
        let accounts = self.access_control.visible_accounts(access, Ability::Status)?;
        Ok(blocking(|| {
            self.mirror.glance();
            accounts.iter().map(|account| self.view(account)).collect()
        }))
    }

    /// The account as it is now, which `account` may no longer be.
    pub(crate) fn fresh_view(&self, account: &AccountRow) -> ApiResult<Account> {
        Ok(self.view(&self.vault.account(account.key)?))
    }

    pub(crate) fn view(&self, account: &AccountRow) -> Account {
        let (now, settings) = (clock::now(), self.settings.get());
        let provider = settings.usable(&account.provider);
        let (tokens, next_sync_at) = (self.tokens.status(account, now), self.syncer.next_sync(account, now));
        let (sync_interval_seconds, history_days) =
            (self.syncer.sync_interval(account), self.syncer.history_days(account));
        let progress = self.syncer.progress(account.key);
        let held = self.syncer.holdings(account);
        let parts = self.syncer.parts(account, held.as_ref().map_or(&[], |held| &held.found_parts));
        let cannot_refresh = tokens.backoff.is_some();
        let trouble = tokens.backoff.or(self.syncer.backoff(account)).filter(|_| account.status.is_running());
        let mut account = account.clone();
        if ended_by_wrong_clock(&account) {
            // The row follows at the account's next use, or when the clock's jump is noticed.
            (account.status, account.last_error) = (AccountStatus::Active, None);
        }
        // A personal token's rights were chosen at the provider, and those of added tokens are only hearsay.
        let asked_for_scopes = account.method.is_some_and(|method| method != SignInMethod::Token);
        let permissions = permissions(provider.map(|provider| &provider.manifest), &account.scopes);
        let are_explained = permissions.iter().all(|permission| permission.description.is_some());
        Account {
            permissions_complete: asked_for_scopes
                && are_explained
                && provider.is_some_and(|provider| provider.knows_permissions),
            secret_kind: provider.map(|provider| provider.manifest.secret_kind(account.method)).unwrap_or_default(),
            freshness: self.syncer.freshness(&account),
            lacks_token: account.status.is_running()
                && cannot_refresh
                && account.expires_at.is_some_and(|at| at <= now),
            sync_warnings: self.syncer.warnings(&account),
            may_need_sign_in: may_need_sign_in(&account),
            has_client_secret: account.has_client_secret,
            provider_name: provider.map_or(&account.provider, |provider| &provider.manifest.name).clone(),
            extras: provider.map(|provider| provider.manifest.extras(&account.scopes)).unwrap_or_default(),
            permissions,
            can_sync: provider.is_some_and(|provider| provider.can_sync),
            sandbox: account.provider == SANDBOX_ID,
            condition: trouble.as_ref().and_then(|backoff| backoff.condition()),
            // A database that cannot be written cannot hold the newest error either.
            last_error: (account.last_error.filter(|_| !tokens.cannot_write))
                .or_else(|| Some(trouble?.shown_fault().message)),
            syncing: progress.is_some(),
            sync_progress: progress,
            backfill: self.syncer.backfill(account.key),
            sync_interval_seconds,
            history_days,
            ends_soon: tokens.ends_soon,
            last_used_at: tokens.last_used_at.or(account.last_used_at),
            next_refresh_at: tokens.next_refresh.map(|due| due.max(now)),
            next_sync_at: next_sync_at.map(|due| due.max(now)),
            id: account.key.public_id(),
            owner: account.owner,
            name: account.name,
            provider: account.provider,
            account_id: account.provider_account_id,
            label: account.label,
            status: account.status,
            method: account.method,
            has_access_token: account.has_access_token,
            has_refresh_token: account.has_refresh_token,
            scopes: account.scopes,
            expires_at: account.expires_at,
            refresh_expires_at: account.refresh_expires_at,
            last_refresh_at: account.last_refresh_at,
            refresh_count: account.refresh_count,
            last_sync_at: account.last_sync_at,
            item_count: held.as_ref().map_or(account.item_count, |held| held.items),
            size_bytes: held.map(|held| held.bytes).or((account.item_count == 0).then_some(0)),
            parts,
            sync: account.sync_parts,
            metadata: account.metadata,
            granted_at: account.granted_at,
            created_at: account.created_at,
            hosting: None,
        }
    }

    pub(crate) fn change_account(&self, account: &AccountRow, change: &AccountChange) -> ApiResult<Account> {
        change.name.as_deref().map(check_name).transpose()?;
        blocking(|| self.vault.change_account(account.key, change))?;
        let is_syncing = self.syncer.progress(account.key).is_some();
        if change.history_days.is_some() || (change.sync_interval_seconds.is_some() && is_syncing) {
            self.syncer.soon(account);
        }
        self.changes.account(account.key);
        if let Some(name) = &change.name {
            blocking(|| self.request_log.rename(&account.name, name));
            self.events.reload_clients();
        }
        self.fresh_view(account)
    }

    pub(crate) async fn choose_parts(&self, account: &AccountRow, names: &[String]) -> ApiResult<Account> {
        self.syncer.choose_parts(account, names).await?;
        self.scrubber.now();
        self.fresh_view(account)
    }

    pub(crate) async fn pause(&self, account: &AccountRow) -> ApiResult<Account> {
        if blocking(|| self.vault.pause(account.key))? {
            blocking(|| self.vault.record_change(account.key, ActivityKind::Pause, None));
        } else {
            require_running(account)
                .or_else(|refusal| if refusal.code == ErrorCode::Paused { Ok(()) } else { Err(refusal) })?;
        }
        self.syncer.stop(account.key).await;
        self.changes.account(account.key);
        self.fresh_view(account)
    }

    pub(crate) async fn disconnect(&self, account: &AccountRow, purge: bool) -> ApiResult<Disconnected> {
        let key = account.key;
        let _no_new_hooks = self.webhooks.end_subscriptions(account).await?;
        let _no_new_refresh = self.tokens.begin_disconnect(key).await?;
        self.sign_ins.pending.cancel_reconnects(key);
        self.syncer.stop(key).await;
        let (account, (revocation, note)) = self.tokens.revoke_and_erase(key).await?;
        self.syncer.stop(key).await;

        if !purge {
            blocking(|| self.vault.record_change(key, ActivityKind::Disconnect, None));
        }
        let purged = if purge { blocking(|| self.vault.delete_account(key)) } else { Ok(()) };
        if purge && purged.is_ok() {
            let audience = Audience::Account(Ability::Status, key);
            self.events.publish(audience, Event::AccountRemoved { name: account.name.clone() });
            self.events.publish(audience, Event::ItemsChanged { account: account.name.clone() });
        }
        self.scrubber.now();
        self.changes.account(key);
        purged.map_err(|error| {
            halfway(error.into(), "are erased, but its synced items are not", &(revocation, note.clone()))
        })?;
        if purge && let Err(error) = blocking(|| self.mirror.erase_removed()) {
            let lead = format!(
                "{} is removed. Its items are hidden, but stay on the disk until Lanyard next starts.",
                account.name
            );
            return Err(ApiError::new(
                ErrorCode::Storage,
                format!("{lead} {error} {}", note.unwrap_or_default()).trim_end(),
            ));
        }
        tracing::info!("{} is {}", account.name, if purge { "purged" } else { "disconnected" });
        Ok(Disconnected { name: account.name, purged: purge, revocation, note })
    }

    pub(crate) fn resume(&self, account: &AccountRow) -> ApiResult<Account> {
        if blocking(|| self.vault.resume(account.key))? {
            blocking(|| self.vault.record_change(account.key, ActivityKind::Resume, None));
        } else {
            require_running(account)?;
        }
        self.changes.account(account.key);
        self.fresh_view(account)
    }
}
