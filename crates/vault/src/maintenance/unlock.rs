//! Opening the vault. A master key is minted only for one that has no data key. Any other failure means locked.

use std::path::{Path, PathBuf};
use std::time::Duration;

use lanyard_protocol::{KEY_FILE_VARIABLE, KEY_VARIABLE, KeySource, VaultStatus};

use crate::crypto::envelope::Key;
use crate::keys::{DataKeys, KeyState, OpenKeys, Place, key_file, keychain, place};
use crate::{Result, SuppliedKey, Vault, VaultError};

/// One attempt to open the vault.
#[derive(Clone, Copy, Default)]
pub struct Unlock<'a> {
    /// Tried before the key's recorded place.
    pub supplied: Option<&'a SuppliedKey>,
    /// Give up where the keychain would show a dialog. Retries that nobody asked for set this.
    pub quietly: bool,
}

impl Vault {
    pub fn status(&self) -> VaultStatus {
        match &*self.keys.read() {
            KeyState::Locked { source, reason } => VaultStatus {
                locked: true,
                reason: Some(reason.clone()),
                key_source: *source,
                key_version: None,
                key_created_at: None,
                key_may_be_lost: reason.contains(place::IF_GONE) || *source == Some(KeySource::Passphrase),
            },
            KeyState::Open(OpenKeys { source, data, .. }) => VaultStatus {
                locked: false,
                reason: None,
                key_source: Some(*source),
                key_version: Some(data.version()),
                key_created_at: Some(data.created_at()),
                key_may_be_lost: false,
            },
        }
    }

    /// Fetches the master key, or mints one for a new vault. It blocks while the keychain does.
    pub fn unlock(&self, attempt: Unlock<'_>) -> Result<()> {
        if !self.is_locked() {
            return Ok(());
        }
        let place = Place::load(&self.writer.lock())?;
        // No lock is held while the key is fetched, so a keychain that hangs blocks no other way in.
        let opened = match &place {
            Some(place) => self.open_keys(place, attempt),
            None => self.create_keys(attempt).map(|keys| (keys, None)),
        };
        let _alone = self.key_change.lock();
        let place_now = Place::load(&self.writer.lock())?;
        let mut state = self.keys.write();
        let KeyState::Locked { reason, .. } = &mut *state else { return Ok(()) };
        match opened {
            Ok((keys, moved_to)) if place.is_none() || place == place_now => {
                *state = KeyState::Open(keys);
                drop(state);
                // If this cannot be written, the vault is still open this time.
                let _ = moved_to.map(|path| Place::File { path }.save(&self.writer.lock()));
                return Ok(());
            }
            Ok(_) => {}
            Err(VaultError::Locked(why)) => *reason = why,
            Err(other) => *reason = other.to_string(),
        }
        state.open().map(drop)
    }

    /// The file that the master key was moved to.
    pub fn key_file(&self) -> Option<PathBuf> {
        let Ok(Some(Place::File { path })) = Place::load(&self.token_reader.lock()) else { return None };
        Some(path)
    }

    /// Whether the master key, which is in memory, would be found again at the next start. A
    /// keychain that cannot be asked counts as still having it.
    pub fn is_key_in_place(&self, supplied: Option<&SuppliedKey>) -> Result<bool> {
        // A rotation may be waiting for a keychain dialog.
        let Some(_no_rotation) = self.key_change.try_lock_for(Duration::from_secs(5)) else { return Ok(true) };
        let (_, master) = self.master()?;
        let is_master = |key: Key| key.bytes() == master.bytes();
        let place = Place::load(&self.token_reader.lock())?;
        Ok(match (place, supplied) {
            (Some(Place::Keychain { entry }), _) => {
                keychain::fetch(&entry, true).map_or(true, |key| key.is_some_and(is_master))
            }
            (_, Some(SuppliedKey::File(path))) if key_file::read_file(path).is_ok_and(is_master) => true,
            (Some(Place::File { path }), _) => key_file::read_file(&path).is_ok_and(is_master),
            (Some(Place::Supplied { .. }), Some(SuppliedKey::File(_))) => self.opens_unattended(supplied),
            _ => true,
        })
    }

    /// Whether the key can be had right now without asking anyone.
    pub fn opens_unattended(&self, supplied: Option<&SuppliedKey>) -> bool {
        let place = Place::load(&self.token_reader.lock()).ok().flatten();
        place.is_some_and(|place| self.open_keys(&place, Unlock { supplied, quietly: true }).is_ok())
    }

    /// Deletes the keychain entries that an earlier rotation could not.
    pub fn tidy_keychain(&self) -> Result<()> {
        let _alone = self.key_change.lock();
        self.master().and_then(|_| self.clear_spare_entries(true))
    }

    /// Also gives the key file's new path, if it has moved.
    fn open_keys(&self, place: &Place, attempt: Unlock<'_>) -> Result<(OpenKeys, Option<PathBuf>)> {
        let try_key = |source, master: Key, wrong: String| {
            let data = DataKeys::load(&self.writer.lock(), &master)?.ok_or(VaultError::Locked(wrong))?;
            Ok(OpenKeys { source, master, data })
        };
        let from_place = || try_key(place.source(), place.fetch(attempt.quietly)?, place.wrong_key());
        let opened = match attempt.supplied {
            None => from_place(),
            Some(supplied) => supplied
                .read(Some(place))
                .and_then(|master| try_key(supplied.source(), master, supplied.wrong_key(place)))
                // A variable may still be set after the key has moved.
                .or_else(|refusal| from_place().map_err(|_| refusal)),
        };

        let given = attempt.supplied.and_then(SuppliedKey::file);
        let recorded = if let Place::File { path } = place { Some(path.as_path()) } else { None };
        let try_file = |path: &Path| try_key(KeySource::File, key_file::read_file(path).ok()?, String::new()).ok();
        let (keys, found_at) = match opened {
            Ok(keys) => (keys, given.filter(|path| try_file(path).is_some()).map(Path::to_owned)),
            Err(refusal) => {
                let mut candidates =
                    given.into_iter().chain(recorded).flat_map(|lost| key_file::moved_to(lost, &self.path));
                candidates.find_map(|path| Some((try_file(&path)?, Some(path)))).ok_or(refusal)?
            }
        };
        Ok((keys, found_at.filter(|_| recorded.is_some_and(|recorded| try_file(recorded).is_none()))))
    }

    fn create_keys(&self, attempt: Unlock<'_>) -> Result<OpenKeys> {
        let (place, master) = match attempt.supplied {
            Some(supplied) => (Place::Supplied { source: supplied.source() }, supplied.read(None)?),
            None => {
                let (entry, master) = (keychain::new_entry_name(), Key::random());
                keychain::store(&entry, &master, attempt.quietly).map_err(|cause| {
                    VaultError::Locked(format!(
                        "It has no key yet, and {cause}. Start or unlock the keychain, or run `lanyard key use passphrase`, \
                         or set {KEY_FILE_VARIABLE} or {KEY_VARIABLE} and run `lanyard unlock`."
                    ))
                })?;
                (Place::Keychain { entry }, master)
            }
        };
        let _alone = self.key_change.lock();
        let mut writer = self.writer.lock();
        let transaction = writer.transaction()?;
        let has_key: bool = transaction.query_row("SELECT EXISTS (SELECT 1 FROM data_keys)", [], |row| row.get(0))?;
        if has_key {
            return Err(VaultError::Locked("It already has a key. Try again, or run `lanyard doctor`.".into()));
        }
        place.save(&transaction)?;
        let data = DataKeys::create(&transaction, &master)?;
        transaction.commit()?;
        Ok(OpenKeys { source: place.source(), master, data })
    }
}
