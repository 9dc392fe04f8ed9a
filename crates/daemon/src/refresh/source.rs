use std::sync::Arc;

use async_trait::async_trait;
use lanyard_protocol::{AccountStatus, ErrorCode, Secret};
use lanyard_providers::{Fault, FaultKind, Outcome, TokenSource};
use lanyard_vault::AccountRow;
use parking_lot::Mutex;

use super::Renewal;
use crate::daemon::{Daemon, Failure};

/// An account's tokens, for the daemon's own calls to its API.
pub(crate) struct AccountTokens {
    daemon: Arc<Daemon>,
    /// The account as it was when the last token was handed out.
    account: Mutex<Arc<AccountRow>>,
}

impl AccountTokens {
    pub(crate) fn new(daemon: &Arc<Daemon>, account: &AccountRow) -> Self {
        Self { daemon: daemon.clone(), account: Mutex::new(Arc::new(account.clone())) }
    }

    /// Ends the login if the API's fault says so. True when it does.
    pub(crate) fn ends_login(&self, fault: &Fault) -> Result<bool, Failure> {
        let account = self.account.lock().clone();
        // A grant that can still be refreshed is alive, whatever the API says of its tokens.
        let is_last_token =
            fault.kind == FaultKind::Unauthorized && self.daemon.token_times(&account).renewal == Renewal::None;
        if fault.kind != FaultKind::Rejected && !is_last_token {
            return Ok(false);
        }
        self.daemon.end_login(&account, AccountStatus::Revoked, &fault.message).map(|()| true)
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
        let key = self.account.lock().key;
        let (account, token) = self.daemon.valid_token(key).await.map_err(as_fault)?;
        *self.account.lock() = account;
        Ok(token)
    }

    async fn replace(&self, refused: &Secret) -> Outcome<Secret> {
        if self.current().await? == *refused {
            let account = self.account.lock().clone();
            self.daemon.refresh(&account).await.map_err(as_fault)?;
        }
        self.current().await
    }
}
