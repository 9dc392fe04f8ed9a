//! Looking after the mirror as a whole: finishing what a stop cut short, answering a loss, and encrypting it.

use std::sync::Arc;

use derive_new::new;
use jiff::SignedDuration;
use lanyard_protocol::{ApiResult, MirrorChange, MirrorStatus, clock};
use lanyard_vault::{AccountRow, Mirror, Vault, VaultError};
use tokio::sync::{Notify, watch};

use crate::events::Events;
use crate::notifier::Notifier;
use crate::runtime::{Changes, WalScrubber, blocking};
use crate::sync::Syncer;

/// A larger file is not read through at the start. Damage in it shows when that place is read.
const LARGEST_CHECKED_BYTES: u64 = 128 << 20;
const LOSS_IS_NEWS_FOR: SignedDuration = SignedDuration::from_hours(24);
const LOSS: &str = "The file of synced items was damaged or missing, so they are synced again. No login was touched.";

#[derive(new)]
#[allow(clippy::too_many_arguments, reason = "it takes each lower component that it uses")]
pub(crate) struct MirrorKeeper {
    vault: Arc<Vault>,
    mirror: Arc<Mirror>,
    changes: Arc<Changes>,
    events: Arc<Events>,
    scrubber: Arc<WalScrubber>,
    notifier: Arc<Notifier>,
    syncer: Arc<Syncer>,
    lost: Arc<Notify>,
}

impl MirrorKeeper {
    pub(crate) fn start(self: &Arc<Self>, mut vault_opened: watch::Receiver<()>) {
        let keeper = self.clone();
        tokio::spawn(async move {
            while vault_opened.changed().await.is_ok() {
                match blocking(|| keeper.catch_up()) {
                    Err(error) => tracing::warn!("{error}"),
                    Ok(()) => keeper.changes.all(),
                }
            }
        });
        let keeper = self.clone();
        tokio::spawn(async move {
            loop {
                keeper.lost.notified().await;
                keeper.answer_loss();
            }
        });
    }

    fn catch_up(&self) -> ApiResult<()> {
        self.mirror.follow_choice()?;
        let checked = self.mirror.tidy().and_then(|()| {
            if self.mirror.status()?.size_bytes <= LARGEST_CHECKED_BYTES { self.mirror.check() } else { Ok(()) }
        });
        if !matches!(checked, Err(VaultError::MirrorLost)) {
            checked?;
        }
        let accounts = self.all_accounts()?;
        let mut choosy = accounts.iter().filter(|account| account.sync_parts.0.is_some());
        choosy.try_for_each(|account| self.syncer.erase_unchosen(account, false))
    }

    fn answer_loss(&self) {
        tracing::warn!("{LOSS}");
        match blocking(|| self.all_accounts()) {
            Ok(accounts) => accounts.iter().for_each(|account| self.syncer.soon(account)),
            Err(error) => tracing::error!("{error}"),
        }
        self.changes.all();
        self.events.reload_clients();
        tokio::spawn(self.notifier.clone().tell_once("Lanyard syncs your accounts again".into(), LOSS.into()));
    }

    fn all_accounts(&self) -> Result<Vec<AccountRow>, VaultError> {
        let each = self.vault.scopes()?.into_iter().map(|scope| self.vault.accounts(scope));
        Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// A vault that cannot say has worse trouble, which is told elsewhere.
    pub(crate) fn status(&self) -> MirrorStatus {
        self.mirror.status().unwrap_or_default()
    }

    /// Gives a warning where the mirror stays plain.
    pub(crate) fn encrypt_unless_decided(&self) -> Option<String> {
        let status = self.status();
        let cause = status.undecided.then(|| self.set_encrypted(true).err()).flatten().map(|error| format!(" {error}"));
        let remedy = "To change that, turn on encryption in Settings or run `lanyard mirror encrypt`.";
        (!self.status().encrypted).then(|| {
            format!("What this account syncs is stored without encryption.{} {remedy}", cause.unwrap_or_default())
        })
    }

    pub(crate) fn set_encrypted(&self, encrypted: bool) -> ApiResult<MirrorChange> {
        let warnings = blocking(|| self.mirror.set_encrypted(encrypted))?;
        tracing::info!("synced items are {}", if encrypted { "encrypted" } else { "no longer encrypted" });
        self.scrubber.now();
        self.events.status_may_differ();
        Ok(MirrorChange { mirror: self.status(), warnings })
    }
}

/// What the user should know, for a while after a loss.
pub(crate) fn loss_notice(status: &MirrorStatus) -> Option<&'static str> {
    status.lost_at.filter(|at| clock::now().duration_since(*at).abs() < LOSS_IS_NEWS_FOR).map(|_| LOSS)
}
