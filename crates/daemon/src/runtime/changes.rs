//! Word of which accounts have changed. A subscriber reads their rows again, so nothing is dropped and nothing polls.

use std::collections::BTreeSet;
use std::sync::Arc;

use derive_new::new;
use lanyard_vault::{AccountKey, AccountRow, Vault, VaultError};
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::blocking;

const MOST_QUICK_READS: usize = 32;

#[derive(new)]
pub(crate) struct Changes {
    vault: Arc<Vault>,
    #[new(default)]
    subscribers: Mutex<Vec<Arc<Subscriber>>>,
}

#[derive(new)]
pub(crate) struct Subscriber {
    vault: Arc<Vault>,
    #[new(default)]
    unread: Mutex<Changed>,
    #[new(default)]
    arrived: Notify,
}

#[derive(Default)]
pub(crate) struct Changed {
    pub accounts: BTreeSet<AccountKey>,
    pub all: bool,
}

impl Changes {
    pub(crate) fn subscribe(&self) -> Arc<Subscriber> {
        let subscriber = Arc::new(Subscriber::new(self.vault.clone()));
        self.subscribers.lock().push(subscriber.clone());
        subscriber
    }

    pub(crate) fn account(&self, key: AccountKey) {
        self.subscribers.lock().iter().for_each(|subscriber| subscriber.note(key));
    }

    pub(crate) fn all(&self) {
        for subscriber in self.subscribers.lock().iter() {
            subscriber.unread.lock().all = true;
            subscriber.arrived.notify_one();
        }
    }
}

impl Subscriber {
    /// A change that concerns this subscriber alone.
    pub(crate) fn note(&self, key: AccountKey) {
        self.unread.lock().accounts.insert(key);
        self.arrived.notify_one();
    }

    pub(crate) async fn next(&self) -> Changed {
        self.arrived.notified().await;
        std::mem::take(&mut *self.unread.lock())
    }

    /// Hands over each changed account, or `None` for one that is gone. It passes over the changes to a locked vault,
    /// since unlocking changes all.
    pub(crate) async fn follow(&self, look: impl Fn(AccountKey, Option<&AccountRow>)) {
        loop {
            let Changed { accounts, all } = self.next().await;
            if self.vault.is_locked() {
                continue;
            }
            let look_at_one = |key| match self.vault.account(key) {
                Err(VaultError::NoAccount) => {
                    look(key, None);
                    Ok(())
                }
                account => account.map(|account| look(key, Some(&account))),
            };
            let look_at_all = || {
                self.vault.scopes()?.into_iter().try_for_each(|scope| {
                    self.vault
                        .accounts(scope)
                        .map(|accounts| accounts.iter().for_each(|account| look(account.key, Some(account))))
                })
            };
            let look_at_many = || {
                accounts.iter().map(|key| look_at_one(*key)).chain(all.then(look_at_all)).filter_map(Result::err).last()
            };
            // Leaving the worker costs a thread, which a few quick reads are not worth.
            let error = if all || accounts.len() > MOST_QUICK_READS { blocking(look_at_many) } else { look_at_many() };
            error.inspect(|error| tracing::error!("{error}"));
        }
    }
}
