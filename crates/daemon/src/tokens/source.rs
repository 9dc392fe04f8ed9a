use std::sync::Arc;

use async_trait::async_trait;
use lanyard_protocol::{AccountStatus, Secret};
use lanyard_providers::{FaultKind, Outcome, ProviderError, TokenSource};
use lanyard_vault::AccountRow;
use parking_lot::Mutex;

use super::TokenManager;
use super::policy::Renewal;
use super::state::RefreshState;
use super::status::replaced_meanwhile;
use crate::runtime::WorkError;

/// The tokens of one login, for the daemon's own calls to its API. Those calls go to that login's site, so they
/// fail once the account stands for another.
pub(crate) struct AccountTokens {
    manager: Arc<TokenManager>,
    state: Arc<RefreshState>,
    /// The account as it was when the last token was handed out.
    account: Mutex<Arc<AccountRow>>,
}

impl AccountTokens {
    pub(crate) fn new(manager: &Arc<TokenManager>, account: &AccountRow) -> Self {
        Self {
            manager: manager.clone(),
            state: manager.states.of(account.key),
            account: Mutex::new(Arc::new(account.clone())),
        }
    }

    /// The API has taken these tokens, which settles all doubt about them.
    pub(crate) fn note_accepted(&self) {
        let mut facts = self.state.facts();
        (facts.doubt, facts.forced_refresh_at) = (None, None);
    }

    /// Ends the login if the API's fault says so. Else gives the fault that the account is to show.
    pub(crate) fn unless_login_ends(&self, fault: &ProviderError) -> Option<ProviderError> {
        let (manager, account) = (&self.manager, self.account.lock().clone());
        // A grant that can still be refreshed is alive, whatever the API says of its tokens.
        let is_last_token = manager.times(&account).renewal == Renewal::None;
        let has_ended = match fault.kind {
            FaultKind::Rejected => manager.end_login(&account, AccountStatus::Revoked, None, &fault.message).is_ok(),
            FaultKind::Unauthorized if is_last_token => match manager.last_token_was_refused(&account, fault) {
                Ok(false) => return Some(ProviderError::no_answer(&fault.message)),
                ended => ended.is_ok(),
            },
            _ => false,
        };
        if has_ended {
            manager.changes.account(account.key);
        }
        (!has_ended).then(|| fault.clone())
    }

    fn require_same_login(&self, now: &AccountRow) -> Result<(), WorkError> {
        self.manager.require_same_account(&self.state, now.key)?;
        if now.is_same_login(&self.account.lock()) { Ok(()) } else { Err(replaced_meanwhile().into()) }
    }

    async fn valid_token(&self) -> Result<Secret, WorkError> {
        let key = self.account.lock().key;
        self.require_same_login(&self.manager.vault.account(key)?)?;
        let (account, token) = self.manager.valid_token(key).await?;
        self.require_same_login(&account)?;
        *self.account.lock() = account;
        Ok(token)
    }
}

#[async_trait]
impl TokenSource for AccountTokens {
    async fn current(&self) -> Outcome<Secret> {
        self.valid_token().await.map_err(WorkError::into_fault)
    }

    async fn replace(&self, refused: &Secret) -> Outcome<Secret> {
        if self.current().await? == *refused {
            let account = self.account.lock().clone();
            if !self.manager.borrow_again(&account).await? {
                self.manager.refresh_refused(&account).await.map_err(WorkError::into_fault)?;
            }
        }
        self.current().await
    }
}
