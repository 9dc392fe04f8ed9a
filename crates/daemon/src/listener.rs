//! Staying connected to the servers that tell of changes as they happen. It only cues syncs, and polling goes on.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use derive_new::new;
use jiff::SignedDuration;
use lanyard_protocol::record::Subject;
use lanyard_protocol::{Cue, clock};
use lanyard_providers::{Api, FaultKind, Outcome, Provider};
use lanyard_vault::{AccountKey, AccountRow, Vault};
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::task::AbortHandle;

use crate::runtime::{Clock, Subscriber, later};
use crate::sessions::Sessions;
use crate::settings::SettingsStore;
use crate::sync::Syncer;
use crate::tokens::{AccountTokens, TokenManager};

/// Routers forget a quiet connection after as little as five minutes.
const RENEWAL: SignedDuration = SignedDuration::from_mins(4);
/// Each sync is a login, so the changes of a busy mailbox are gathered for this long.
const SYNC_GAP: Duration = Duration::from_secs(1);
const FIRST_RETRY: SignedDuration = SignedDuration::from_secs(1);
const LONGEST_RETRY: SignedDuration = SignedDuration::from_mins(5);
/// A server that is short of connections keeps its last one for the sync this long.
const WHEN_BUSY: SignedDuration = SignedDuration::from_mins(30);

#[derive(new)]
pub(crate) struct Listener {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    clock: Arc<Clock>,
    sessions: Arc<Sessions>,
    tokens: Arc<TokenManager>,
    syncer: Arc<Syncer>,
    #[new(default)]
    lines: Mutex<HashMap<AccountKey, Line>>,
}

/// The task for one login. It stops when this is dropped.
struct Line {
    account: AccountRow,
    provider: Arc<Provider>,
    task: AbortHandle,
}

impl Drop for Line {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Listener {
    pub(crate) async fn run(self: Arc<Self>, changes: Arc<Subscriber>) {
        changes.follow(|key, account| self.follow(key, account)).await;
    }

    fn follow(self: &Arc<Self>, key: AccountKey, account: Option<&AccountRow>) {
        let mut lines = self.lines.lock();
        let Some((account, provider)) = account.and_then(|account| Some((account, self.provider_of(account)?))) else {
            return drop(lines.remove(&key));
        };
        let is_current = |line: &Line| {
            line.account.is_same_login(account)
                && line.account.granted_at == account.granted_at
                && line.account.name == account.name
                && Arc::ptr_eq(&line.provider, &provider)
        };
        if !lines.get(&key).is_some_and(is_current) {
            let task = tokio::spawn(self.clone().keep_listening(account.clone())).abort_handle();
            lines.insert(key, Line { account: account.clone(), provider, task });
        }
    }

    /// `None` for an account that is not listened to.
    fn provider_of(&self, account: &AccountRow) -> Option<Arc<Provider>> {
        let provider = self.settings.get().usable(&account.provider).filter(|it| it.connector.can_listen())?.clone();
        let is_synced = account.status.is_running() && !account.sync_parts.is_nothing();
        (is_synced && self.syncer.sync_interval(account).is_some()).then_some(provider)
    }

    async fn keep_listening(self: Arc<Self>, account: AccountRow) {
        let (tokens, mut retry) = (AccountTokens::new(&self.tokens, &account), FIRST_RETRY);
        // The sync that comes with a sign-in or a start gets the first connection, and finds a changed password alone.
        tokio::time::sleep(SYNC_GAP).await;
        while self.vault.account(account.key).is_ok_and(|now| now.is_same_login(&account)) {
            let began = clock::now();
            let wait = match self.listen(&account, &tokens).await {
                Ok(()) => return,
                Err(fault) if fault.kind == FaultKind::Throttled => WHEN_BUSY,
                Err(fault) if tokens.unless_login_ends(&fault).is_none() => return,
                Err(_) if clock::now().duration_since(began) > RENEWAL / 8 => {
                    retry = FIRST_RETRY;
                    retry
                }
                Err(_) => {
                    retry = LONGEST_RETRY.min(retry * 2);
                    retry
                }
            };
            self.sleep(wait).await;
        }
    }

    /// It ends early when the computer has slept.
    async fn sleep(&self, time: SignedDuration) {
        self.clock.sleep(Some(later(clock::now(), time)), &Notify::new()).await;
    }

    /// Ends without a fault where there is nothing to listen to.
    async fn listen(&self, account: &AccountRow, tokens: &AccountTokens) -> Outcome<()> {
        let session = self.sessions.of_account(account).await?;
        let api = Api::new(&session, tokens, "listen");
        while let Some(changed) = session.provider.connector.listen(&api, Box::pin(self.sleep(RENEWAL))).await? {
            let Some(now) = self.vault.account(account.key).ok().filter(|now| now.is_same_login(account)) else {
                break;
            };
            let subject = |name| (Cue::Sync, Some(Subject { collection: Some(name), ..Subject::default() }));
            // A failure is the sync's own to show and to retry.
            let _ = self.syncer.follow_events(&now, changed.into_iter().map(subject).collect()).await;
            if let Some(busy) = self.syncer.backoff(&now).filter(|it| it.fault.kind == FaultKind::Throttled) {
                return Err(busy.fault);
            }
            tokio::time::sleep(SYNC_GAP).await;
        }
        Ok(())
    }
}
