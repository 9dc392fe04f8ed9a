//! What the user can do to the vault's keys, and the rotation that happens unasked.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{
    ApiError, ApiResult, KEY_FILE_VARIABLE, KEY_VARIABLE, KeySource, MoveKey, ResetReport, Rotation, UnlockRequest,
    clock,
};
use lanyard_vault::{KeyHome, SuppliedKey};

use super::VaultKeys;
use crate::input::absolute_path;
use crate::runtime::{blocking, later};

/// Between looks at the key's age, and between tries when a rotation fails.
const CHECK_EVERY: Duration = Duration::from_secs(3600);

impl VaultKeys {
    pub(crate) fn unlock(&self, request: UnlockRequest) -> ApiResult<()> {
        let file = request.key_file.as_deref().map(absolute_path).transpose()?.map(SuppliedKey::File);
        let given = request.passphrase.map(SuppliedKey::Passphrase).or(request.key.map(SuppliedKey::Hex)).or(file);
        self.unlock_with(given.as_ref(), given.is_some())
    }

    pub(crate) fn rotate_keys(&self, quietly: bool) -> ApiResult<Rotation> {
        Ok(self.keys_changed(blocking(|| self.vault.rotate_keys(quietly))?))
    }

    pub(crate) fn move_key(&self, request: MoveKey) -> ApiResult<Rotation> {
        let home = match (request.source, request.passphrase, request.key_file) {
            (KeySource::Keychain, ..) => KeyHome::Keychain,
            (KeySource::Passphrase, Some(passphrase), _) => KeyHome::Passphrase(passphrase),
            (KeySource::File, _, Some(path)) => KeyHome::File(absolute_path(&path)?),
            _ => {
                return Err(ApiError::invalid(
                    "Choose `keychain`, `passphrase` with a passphrase, or `file` with a keyFile.",
                ));
            }
        };
        let was_locked = self.vault.is_locked();
        let mut rotation = blocking(|| self.vault.move_key(&home))?;
        if was_locked {
            self.vault_opened();
        }
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if matches!(&home, KeyHome::File(path) if real(path).starts_with(real(self.settings.home.data_folder()))) {
            let warning = "The key is in the vault's own folder, so whoever copies that folder can read every token.";
            rotation.warnings.push(warning.into());
        }
        if self.supplied.is_some() {
            rotation.warnings.push(format!(
                "The environment's key is no longer needed. Unset {KEY_VARIABLE} or {KEY_FILE_VARIABLE}."
            ));
        }
        Ok(self.keys_changed(rotation))
    }

    /// Afterwards the vault is as a new one: it takes a key from wherever one can be had.
    pub(crate) async fn reset_vault(self: &Arc<Self>) -> ApiResult<ResetReport> {
        // The key may have come back since the user decided.
        self.try_unlock_quietly().await;
        let report = blocking(|| self.vault.reset())?;
        tracing::warn!("the vault was reset; what it held is in {}", report.copy);
        self.events.reload_clients();
        let _ = self.require_unlocked().await;
        Ok(report)
    }

    fn keys_changed(&self, rotation: Rotation) -> Rotation {
        tracing::info!("data key {} is in use", rotation.key_version);
        rotation.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        self.scrubber.soon();
        self.events.status_may_differ();
        rotation
    }

    pub(crate) fn rotation_due_at(&self) -> Option<Timestamp> {
        let days = Some(self.settings.current().config.keys.rotate_after_days).filter(|days| *days > 0)?;
        let (made, now) = (self.vault.status().key_created_at?, clock::now());
        // A key that a wrong clock dated into the future would stay for as long again.
        let is_misdated = made.duration_since(now) > SignedDuration::from_hours(24 * i64::from(days));
        Some(if is_misdated { now } else { later(made, SignedDuration::from_hours(24 * i64::from(days))) })
    }
}

pub(crate) async fn rotate_when_due(keys: Arc<VaultKeys>) {
    let (mut opened, mut new_settings) = (keys.watch(), keys.settings.watch());
    opened.mark_changed();
    loop {
        tokio::select! {
        _ = opened.changed() => {}
        _ = new_settings.changed() => {}
        () = tokio::time::sleep(CHECK_EVERY) => {}
        }
        let outcome = match keys.rotation_due_at() {
            _ if keys.vault.is_locked() => Ok(()),
            Some(due) if due <= clock::now() => keys.rotate_keys(true).map(drop),
            _ => blocking(|| keys.vault.tidy_keychain()).map_err(ApiError::from),
        };
        if let Err(error) = outcome {
            tracing::warn!("{error}");
        }
    }
}
