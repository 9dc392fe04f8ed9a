//! Finding accounts, showing them, and what the user can do to one.

mod add;
mod disconnect;
mod find;
mod integrations;

pub(crate) use integrations::check_metadata_size;
use jiff::Timestamp;
use lanyard_protocol::{
    Ability, Account, AccountChange, AccountStatus, ApiError, ApiResult, ErrorCode, SignInMethod, text,
};
use lanyard_providers::SANDBOX_ID;
use lanyard_vault::{AccountRow, Grant, Saved, Scope};

use crate::access::Access;
use crate::alerts::AlertKind;
use crate::backoff::KEEPS_REFUSING;
use crate::daemon::Daemon;
use crate::providers::permissions;
use crate::refresh::{ended_by_wrong_clock, require_running};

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

pub(crate) fn may_need_sign_in(account: &AccountRow) -> bool {
    account.status == AccountStatus::Error
        && account.last_error.as_ref().is_some_and(|error| error.starts_with(KEEPS_REFUSING))
}

/// Who an account is, as far as that is known.
pub(crate) fn whose(account: &AccountRow) -> &str {
    account.label.as_ref().unwrap_or(&account.provider_account_id)
}

/// What saving a login did to an account that was there, beyond giving it new tokens.
pub(crate) fn side_effects(Saved { account, previous, starts_over }: &Saved) -> Vec<String> {
    let (Some(previous), name) = (previous, &account.name) else { return Vec::new() };
    let renamed = (previous.name != *name).then(|| {
        let old = &previous.name;
        format!("This person was already connected as {old}, which is now called {name}. Programs that use the old name will fail; `lanyard set {name} --name {old}` brings it back.")
    });
    let resumed = (previous.status == AccountStatus::Inactive && account.status.is_running())
        .then(|| format!("{name} was paused, and now runs again."));
    let emptied = starts_over.then(|| {
        format!("{name} was another person's login or at another site ({}). That is replaced, and its synced items are removed.", whose(previous))
    });
    [renamed, resumed, emptied].into_iter().flatten().collect()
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
        let mut account = account.clone();
        if ended_by_wrong_clock(&account) {
            // The row follows at the account's next use, or when the clock's jump is noticed.
            (account.status, account.last_error) = (AccountStatus::Active, None);
        }
        // A personal token's rights were chosen at the provider, and those of added tokens are only hearsay.
        let asked_for_scopes = account.method.is_some_and(|method| method != SignInMethod::Token);
        Account {
            permissions_complete: asked_for_scopes && provider.is_some_and(|provider| provider.knows_permissions),
            may_need_sign_in: may_need_sign_in(&account),
            has_client_secret: account.has_client_secret,
            provider_name: provider.map_or(&account.provider, |provider| &provider.manifest.name).clone(),
            permissions: permissions(provider.map(|provider| &provider.manifest), &account.scopes),
            can_sync: provider.is_some_and(|provider| provider.can_sync),
            sandbox: account.provider == SANDBOX_ID,
            condition: trouble.and_then(|backoff| backoff.condition()),
            // A database that cannot be written cannot hold the newest error either.
            last_error: (account.last_error.filter(|_| !state.cannot_write))
                .or_else(|| Some(trouble?.shown_fault().message)),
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

    pub(crate) async fn save_grant(&self, scope: Scope, grant: &Grant) -> ApiResult<Saved> {
        // A refresh token that the new grant keeps must be the live one.
        self.save_all_unsaved()?;
        let saved = self.on_disk(|vault| vault.commit_set_aside().and_then(|()| vault.save_grant(scope, grant)))?;
        self.adopt_new_login(&saved).await;
        self.upkeep.note_replaced_secret();
        tracing::info!("{} is connected", saved.account.name);
        self.account_changed(saved.account.key);
        if saved.previous.is_some() {
            // Its name may have changed with it.
            self.reload_clients();
        }
        Ok(saved)
    }

    /// Drops what the daemon still holds of the login that an account had before.
    pub(crate) async fn adopt_new_login(&self, Saved { account, starts_over, .. }: &Saved) {
        let slot = self.slots.of(account.key);
        if *starts_over {
            // A sync that was under way may have stored another page of the old login's.
            slot.sync.stop().await;
            if let Err(error) = self.on_disk(|vault| vault.clear_mirror(account.key)) {
                tracing::warn!("{error}");
            }
        }
        slot.state().forget_grant();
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
