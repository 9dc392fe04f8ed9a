use std::collections::HashMap;
use std::sync::Arc;

use lanyard_vault::AccountKey;
use parking_lot::Mutex;

/// What a component knows of each account beyond its row. It is lost at a restart.
#[derive(Default)]
pub(crate) struct PerAccount<T>(Mutex<HashMap<AccountKey, Arc<T>>>);

impl<T: Default> PerAccount<T> {
    pub(crate) fn of(&self, key: AccountKey) -> Arc<T> {
        self.0.lock().entry(key).or_default().clone()
    }

    pub(crate) fn remove(&self, key: AccountKey) {
        self.0.lock().remove(&key);
    }

    pub(crate) fn clear(&self) {
        self.0.lock().clear();
    }

    pub(crate) fn all(&self) -> Vec<(AccountKey, Arc<T>)> {
        self.0.lock().iter().map(|(key, state)| (*key, state.clone())).collect()
    }
}
