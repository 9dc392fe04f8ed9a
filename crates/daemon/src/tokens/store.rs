//! Storing tokens. Nothing else in the daemon writes them, so this alone decides when a stored secret survives new ones.

use lanyard_protocol::record::Tokens;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, RowFate};
use lanyard_vault::{AccountKey, Imported, ImportedRow, Login, Saved, UserRef, VaultError};

use super::TokenManager;
use crate::runtime::blocking;

impl TokenManager {
    pub(crate) fn save_login(&self, scope: UserRef, grant: &Login) -> ApiResult<Saved> {
        self.flush()?;
        let saved = blocking(|| self.vault.save_login(scope, grant))?;
        tracing::info!("{} is connected", saved.account.name);
        self.states.of(saved.account.key).forget_login();
        self.scrubber.soon();
        self.changes.account(saved.account.key);
        if saved.previous.is_some() {
            // Its name may have changed with it.
            self.events.reload_clients();
        }
        Ok(saved)
    }

    /// Stores all the rows or, unless `decide` agrees to their fates, none. Gives the accounts that it changed.
    pub(crate) fn import(
        &self,
        scope: UserRef,
        rows: &[&Imported],
        decide: impl FnOnce(&[Result<ImportedRow, VaultError>]) -> bool,
    ) -> ApiResult<Option<Vec<Saved>>> {
        self.flush()?;
        let mut changed = Vec::new();
        let note_changed = |fates: Vec<Result<ImportedRow, VaultError>>| {
            let agrees = decide(&fates);
            changed.extend(fates.into_iter().flatten().filter(|row| row.fate != RowFate::Kept).map(|row| row.saved));
            agrees
        };
        if !blocking(|| self.vault.import(scope, rows, note_changed))? {
            return Ok(None);
        }
        changed.iter().for_each(|saved| self.states.of(saved.account.key).forget_login());
        self.scrubber.soon();
        self.changes.all();
        self.events.reload_clients();
        Ok(Some(changed))
    }

    /// Has the database hold the newest tokens: a refresh token that a new login keeps must be the live one.
    fn flush(&self) -> ApiResult<()> {
        self.save_all_unsaved()?;
        Ok(blocking(|| self.vault.commit_set_aside())?)
    }

    /// Waits for the replies that are under way. No token request is sent while the guard lives.
    pub(crate) async fn quiesce(&self) -> impl Sized {
        self.exchanges.write().await
    }

    /// After a restore, a key may stand for another account.
    pub(crate) fn reset(&self) {
        self.states.clear();
    }

    pub(super) fn keep_until_saved(&self, key: AccountKey, generation: i64, tokens: Tokens) -> Result<(), ApiError> {
        let state = self.states.of(key);
        let mut facts = state.facts();
        (facts.unsaved, facts.is_set_aside) = (Some((generation, tokens)), false);
        drop(facts);
        self.save_unsaved(key).map(drop)
    }

    /// Commits the tokens that are held in memory. False when there are none.
    pub(super) fn save_unsaved(&self, key: AccountKey) -> Result<bool, ApiError> {
        let state = self.states.of(key);
        let Some((generation, tokens)) = state.facts().unsaved.clone() else { return Ok(false) };
        if let Err(error) = blocking(|| self.vault.save_refreshed(key, generation, &tokens)) {
            let was_set_aside = state.facts().is_set_aside;
            let is_set_aside = was_set_aside || blocking(|| self.vault.set_aside(key, generation, &tokens)).is_ok();
            let mut facts = state.facts();
            facts.save_failed = facts.unsaved.is_some();
            facts.is_set_aside =
                is_set_aside && facts.unsaved.as_ref().is_some_and(|(follows, _)| *follows == generation);
            let fate = if is_set_aside {
                "are kept aside until they can be"
            } else {
                "exist only in the daemon's memory: do not stop it"
            };
            return Err(ApiError::new(
                ErrorCode::Storage,
                format!("New tokens could not be saved, and {fate}. {error}"),
            ));
        }
        let mut facts = state.facts();
        // Another caller may have saved these first, and newer ones may be waiting by now.
        if facts.unsaved.take_if(|(follows, _)| *follows == generation).is_some() {
            facts.save_failed = false;
        }
        self.scrubber.soon();
        Ok(true)
    }

    /// Tries every account's unsaved tokens. Those in the reserve file outlive the daemon, and so are no fault.
    pub(crate) fn require_tokens_on_disk(&self) -> ApiResult<()> {
        let waiting = self.states.all().into_iter().filter(|(_, state)| state.facts().save_failed);
        let failures =
            waiting.filter_map(|(key, state)| self.save_unsaved(key).err().filter(|_| !state.facts().is_set_aside));
        failures.last().map_or(Ok(()), Err)
    }

    pub(crate) fn save_all_unsaved(&self) -> Result<(), ApiError> {
        self.states
            .all()
            .into_iter()
            .filter(|(_, state)| state.facts().save_failed)
            .try_for_each(|(key, _)| self.save_unsaved(key).map(drop))
    }

    pub(crate) fn write_uses(&self) {
        let states = self.states.all();
        let uses: Vec<_> = states.iter().filter_map(|(key, state)| Some((*key, state.facts().last_used_at?))).collect();
        if let Err(error) = blocking(|| self.vault.record_uses(&uses)) {
            return tracing::warn!("{error}");
        }
        for (key, at) in uses {
            self.states.of(key).facts().last_used_at.take_if(|latest| *latest == at);
            self.changes.account(key);
        }
    }
}
