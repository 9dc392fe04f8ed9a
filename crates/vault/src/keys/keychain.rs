//! The system keychain: Secret Service, macOS Keychain or Windows Credential Manager.
//!
//! Errors are the end of a sentence, such as "the keychain is locked".

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use keyring_core::{CredentialPersistence, CredentialStore, Entry, Error};
use zeroize::Zeroizing;

use crate::crypto::envelope::Key;

const SERVICE: &str = "lanyard";

/// Time to answer a password dialog. A call that takes longer is left behind.
const PATIENCE: Duration = Duration::from_secs(120);
/// With no dialog, a working keychain answers at once.
const QUIET_PATIENCE: Duration = Duration::from_secs(10);

const LOCKED: &str = "the keychain is locked or denies access";
const IN_MEMORY: &str = "the keychain keeps keys in memory only";
const ABSENT: &str = "no keychain is running";

type Outcome<T> = Result<T, String>;

/// Each key has an entry of its own, so that writing one can never destroy another.
pub(crate) fn new_entry_name() -> String {
    format!("master-key-{}", hex::encode(&Key::random().bytes()[..8]))
}

/// Whether a call that failed for this cause is sure to have written nothing.
pub(crate) fn means_untouched(cause: &str) -> bool {
    [LOCKED, ABSENT, IN_MEMORY].contains(&cause)
}

pub(crate) fn fetch(name: &str, quietly: bool) -> Outcome<Option<Key>> {
    let name = name.to_owned();
    call(quietly, move || read(&system_store()?, &name))
}

pub(crate) fn store(name: &str, key: &Key, quietly: bool) -> Outcome<()> {
    let (name, key) = (name.to_owned(), key.clone());
    call(quietly, move || {
        #[cfg(all(unix, not(target_os = "macos")))]
        if default_collection_is_the_sessions() {
            return Err(IN_MEMORY.into());
        }
        write_and_verify(system_store, &name, &key)
    })
}

pub(crate) fn delete(name: &str, quietly: bool) -> Outcome<()> {
    let name = name.to_owned();
    call(quietly, move || match entry(&system_store()?, &name)?.delete_credential() {
        Ok(()) | Err(Error::NoEntry) => Ok(()),
        Err(error) => Err(explain(error)),
    })
}

fn read(store: &Arc<CredentialStore>, name: &str) -> Outcome<Option<Key>> {
    match entry(store, name)?.get_password().map(Zeroizing::new) {
        Ok(digits) => Key::from_hex(&digits).map(Some).ok_or_else(|| "the keychain's entry is not a key".into()),
        Err(Error::NoEntry) => Ok(None),
        Err(error) => Err(explain(error)),
    }
}

fn write_and_verify(connect: impl Fn() -> Outcome<Arc<CredentialStore>>, name: &str, key: &Key) -> Outcome<()> {
    let store = connect()?;
    if !matches!(store.persistence(), CredentialPersistence::UntilDelete) {
        return Err(IN_MEMORY.into());
    }
    entry(&store, name)?.set_password(&key.to_hex()).map_err(explain)?;
    // A second connection, so that no cache of the first can answer.
    match read(&connect()?, name)? {
        Some(stored) if stored.bytes() == key.bytes() => Ok(()),
        _ => Err("the keychain did not keep the key that it was given".into()),
    }
}

fn entry(store: &Arc<CredentialStore>, name: &str) -> Outcome<Entry> {
    store.build(SERVICE, name, None).map_err(explain)
}

fn explain(error: Error) -> String {
    match error {
        Error::NoStorageAccess(_) => LOCKED.into(),
        // These two carry the stored bytes.
        Error::BadEncoding(_) | Error::BadDataFormat(..) => "the keychain's entry is not a key".into(),
        other => format!("the keychain failed ({other})"),
    }
}

fn call<T: Send + 'static>(quietly: bool, work: impl FnOnce() -> Outcome<T> + Send + 'static) -> Outcome<T> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(if quietly && would_prompt() { Err(LOCKED.into()) } else { work() }));
    let patience = if quietly { QUIET_PATIENCE } else { PATIENCE };
    receiver.recv_timeout(patience).unwrap_or_else(|_| Err("the keychain does not answer".into()))
}

/// A new connection each time: one that has failed stays failed, even once the service is up.
fn system_store() -> Outcome<Arc<CredentialStore>> {
    #[cfg(target_os = "macos")]
    let store = apple_native_keyring_store::keychain::Store::new();
    #[cfg(windows)]
    let store = windows_native_keyring_store::Store::new();
    #[cfg(all(unix, not(target_os = "macos")))]
    let store = zbus_secret_service_keyring_store::Store::new();
    match store {
        Ok(store) => Ok(store),
        Err(_) => Err(ABSENT.into()),
    }
}

#[cfg(all(unix, not(target_os = "macos")))]
fn would_prompt() -> bool {
    use secret_service::EncryptionType;
    use secret_service::blocking::SecretService;

    SecretService::connect(EncryptionType::Dh)
        .and_then(|service| service.get_default_collection()?.is_locked())
        .unwrap_or(false)
}

/// That collection gives a key back like any other, and is gone at logout.
#[cfg(all(unix, not(target_os = "macos")))]
fn default_collection_is_the_sessions() -> bool {
    use secret_service::EncryptionType;
    use secret_service::blocking::SecretService;

    let Ok(service) = SecretService::connect(EncryptionType::Dh) else { return false };
    service.get_default_collection().is_ok_and(|default| default.collection_path.ends_with("/collection/session"))
}

/// macOS asks again after every denial, and does not tell beforehand. Windows never asks.
#[cfg(any(windows, target_os = "macos"))]
fn would_prompt() -> bool {
    cfg!(target_os = "macos")
}

#[cfg(test)]
mod tests {
    use std::any::Any;
    use std::collections::HashMap;

    use keyring_core::api::CredentialStoreApi;
    use keyring_core::mock;

    use super::*;

    /// Claims to keep what it is given, and forgets it with the connection.
    struct Forgetful(Arc<mock::Store>);

    impl CredentialStoreApi for Forgetful {
        fn vendor(&self) -> String {
            "forgetful".into()
        }

        fn id(&self) -> String {
            self.0.id()
        }

        fn build(&self, service: &str, user: &str, _: Option<&HashMap<&str, &str>>) -> keyring_core::Result<Entry> {
            self.0.build(service, user, None)
        }

        fn as_any(&self) -> &dyn Any {
            self
        }
    }

    #[test]
    fn a_keychain_that_admits_to_being_in_memory_is_refused() {
        let store = mock::Store::new().unwrap();
        let refusal = write_and_verify(|| Ok(store.clone()), "entry", &Key::random()).unwrap_err();
        assert!(refusal.contains("memory only"), "{refusal}");
    }

    #[test]
    fn a_keychain_that_silently_forgets_is_refused() {
        let connect = || Ok(Arc::new(Forgetful(mock::Store::new().unwrap())) as Arc<CredentialStore>);
        let refusal = write_and_verify(connect, "entry", &Key::random()).unwrap_err();
        assert!(refusal.contains("did not keep"), "{refusal}");
    }
}
