//! Finding accounts, showing them, and what the user can do to one.

mod add;
mod disconnect;
mod find;
mod integrations;

pub(crate) use integrations::check_metadata_size;
use jiff::Timestamp;
use lanyard_protocol::{Ability, Account, AccountChange, ApiError, ApiResult, ErrorCode, text};
use lanyard_providers::SANDBOX_ID;
use lanyard_vault::{AccountRow, Grant, Scope};

use crate::access::Access;
use crate::alerts::AlertKind;
use crate::daemon::Daemon;
use crate::providers::permissions;
use crate::refresh::require_running;

const LONGEST_NAME: usize = 64;

/// A name is typed in shells and stands in routes, so it holds nothing that needs care there.
pub(crate) fn check_name(name: &str) -> ApiResult<()> {
    let is_plain =
        name.starts_with(char::is_alphanumeric) && name.chars().all(|c| c.is_alphanumeric() || "-_.@+ ".contains(c));
    if is_plain && name.chars().count() <= LONGEST_NAME && name.trim() == name {
        return Ok(());
    }
    Err(ApiError::invalid(format!(
        "\"{}\" cannot be a name. Use up to {LONGEST_NAME} letters, digits, spaces or - _ . @ +, starting with a letter or digit.",
        text::excerpt(name, LONGEST_NAME)
    )))
}

impl Daemon {
    pub(crate) fn views(&self, access: &Access) -> ApiResult<Vec<Account>> {
        self.current_settings();
        let accounts = self.visible_accounts(access, Ability::Status)?;
        Ok(self.on_disk(|_| accounts.iter().map(|account| self.view(account)).collect()))
    }

    /// The account as it is now, which `account` may no longer be.
    pub(crate) fn fresh_view(&self, account: &AccountRow) -> ApiResult<Account> {
        Ok(self.view(&self.vault.account(account.key)?))
    }

    pub(crate) fn view(&self, account: &AccountRow) -> Account {
        let (now, settings) = (Timestamp::now(), self.settings());
        let provider = settings.providers.entry(&account.provider).and_then(|entry| entry.provider.as_ref().ok());
        let (next_refresh_at, next_sync_at) = (self.next_refresh(account, now), self.next_sync(account, now));
        let (sync_interval_seconds, history_days) = (self.sync_interval(account), self.history_days(account));
        let slot = self.slots.of(account.key);
        let state = slot.state();
        let trouble =
            state.refresh_backoff.as_ref().or(state.sync_backoff.as_ref()).filter(|_| account.status.is_running());
        let account = account.clone();
        Account {
            provider_name: provider.map_or(&account.provider, |provider| &provider.manifest.name).clone(),
            permissions: permissions(provider.map(|provider| &provider.manifest), &account.scopes),
            can_sync: provider.is_some_and(|provider| provider.can_sync),
            sandbox: account.provider == SANDBOX_ID,
            condition: trouble.and_then(|backoff| backoff.condition()),
            last_error: account.last_error.or_else(|| Some(trouble?.fault.message.clone())),
            syncing: state.progress.is_some(),
            sync_progress: state.progress,
            sync_interval_seconds,
            history_days,
            ends_soon: account.status.is_running() && state.alerted == Some(AlertKind::EndsSoon),
            last_used_at: state.last_used_at.or(account.last_used_at),
            next_refresh_at: next_refresh_at.map(|due| due.max(now)),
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
            item_count: account.item_count,
            metadata: account.metadata,
            granted_at: account.granted_at,
            created_at: account.created_at,
            hosting: None,
        }
    }

    pub(crate) fn save_grant(&self, scope: Scope, grant: &Grant) -> ApiResult<AccountRow> {
        // A refresh token that the new grant keeps must be the live one.
        self.save_all_unsaved()?;
        let account = self.on_disk(|vault| vault.save_grant(scope, grant))?;
        self.slots.of(account.key).state().forget_grant();
        self.upkeep.note_replaced_secret();
        tracing::info!("{} is connected", account.name);
        self.account_changed(account.key);
        if account.created_at != account.granted_at {
            // Its name may have changed with it.
            self.reload_clients();
        }
        Ok(account)
    }

    pub(crate) fn change_account(&self, account: &AccountRow, change: &AccountChange) -> ApiResult<Account> {
        change.name.as_deref().map(check_name).transpose()?;
        self.on_disk(|vault| vault.change_account(account.key, change))?;
        if change.history_days.is_some() {
            self.sync_soon(account);
        }
        self.account_changed(account.key);
        if change.name.is_some() {
            self.reload_clients();
        }
        self.fresh_view(account)
    }

    pub(crate) async fn pause(&self, account: &AccountRow) -> ApiResult<Account> {
        if !self.on_disk(|vault| vault.pause(account.key))? {
            require_running(account)
                .or_else(|refusal| if refusal.code == ErrorCode::Paused { Ok(()) } else { Err(refusal) })?;
        }
        self.slots.of(account.key).sync.stop().await;
        self.account_changed(account.key);
        self.fresh_view(account)
    }

    pub(crate) fn resume(&self, account: &AccountRow) -> ApiResult<Account> {
        if !self.on_disk(|vault| vault.resume(account.key))? {
            require_running(account)?;
        }
        self.account_changed(account.key);
        self.fresh_view(account)
    }
}
