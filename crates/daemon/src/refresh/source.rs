use std::sync::Arc;

use async_trait::async_trait;
use lanyard_protocol::{AccountStatus, ErrorCode, Secret};
use lanyard_providers::{Fault, FaultKind, Outcome, TokenSource};
use lanyard_vault::AccountRow;
use parking_lot::Mutex;

use super::Renewal;
use super::exchange::replaced_meanwhile;
use crate::daemon::{Daemon, Failure};
use crate::slot::Slot;

/// The tokens of one login, for the daemon's own calls to its API. Those calls go to that login's site, so they
/// fail once the account stands for another.
pub(crate) struct AccountTokens {
    daemon: Arc<Daemon>,
    slot: Arc<Slot>,
    /// The account as it was when the last token was handed out.
    account: Mutex<Arc<AccountRow>>,
}

impl AccountTokens {
    pub(crate) fn new(daemon: &Arc<Daemon>, account: &AccountRow) -> Self {
        Self {
            daemon: daemon.clone(),
            slot: daemon.slots.of(account.key),
            account: Mutex::new(Arc::new(account.clone())),
        }
    }

    /// Ends the login if the API's fault says so. Else gives the fault that the account is to show.
    pub(crate) fn unless_login_ends(&self, fault: &Fault) -> Option<Fault> {
        let (daemon, account) = (&self.daemon, self.account.lock().clone());
        // A grant that can still be refreshed is alive, whatever the API says of its tokens.
        let is_last_token = daemon.token_times(&account).renewal == Renewal::None;
        let has_ended = match fault.kind {
            FaultKind::Rejected => daemon.end_login(&account, AccountStatus::Revoked, None, &fault.message).is_ok(),
            FaultKind::Unauthorized if is_last_token => match daemon.last_token_was_refused(&account, fault) {
                Ok(false) => return Some(Fault::no_answer(&fault.message)),
                ended => ended.is_ok(),
            },
            _ => false,
        };
        (!has_ended).then(|| fault.clone())
    }

    fn require_same_login(&self, now: &AccountRow) -> Result<(), Failure> {
        self.daemon.require_same_account(&self.slot, now.key)?;
        if now.is_same_login(&self.account.lock()) { Ok(()) } else { Err(replaced_meanwhile().into()) }
    }

    async fn valid_token(&self) -> Result<Secret, Failure> {
        let key = self.account.lock().key;
        self.require_same_login(&self.daemon.vault.account(key)?)?;
        let (account, token) = self.daemon.valid_token(key).await?;
        self.require_same_login(&account)?;
        *self.account.lock() = account;
        Ok(token)
    }
}

fn as_fault(failure: Failure) -> Fault {
    match failure {
        Failure::Provider(fault) => fault,
        Failure::Own(error) if error.code == ErrorCode::SignInNeeded => Fault::new(FaultKind::Denied, error.message),
        Failure::Own(error) => Fault::new(FaultKind::Refused, error.message),
    }
}

#[async_trait]
impl TokenSource for AccountTokens {
    async fn current(&self) -> Outcome<Secret> {
        self.valid_token().await.map_err(as_fault)
    }

    async fn replace(&self, refused: &Secret) -> Outcome<Secret> {
        if self.current().await? == *refused {
            let account = self.account.lock().clone();
            self.daemon.refresh_refused(&account).await.map_err(as_fault)?;
        }
        self.current().await
    }
}
