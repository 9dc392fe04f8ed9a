//! Bringing our records and a service into agreement: at once, after a crash, or after an outage.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use lanyard_protocol::AccountStatus::{Active, Deleted, Suspended};
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Secret, clock};
use lanyard_providers::services::{Action, Claim, Link, Remote, Values};
use lanyard_vault::{MemberAccount, UserRef};
use tokio::sync::watch;

use super::Services;
use crate::runtime::blocking;

/// A request that we lost track of may still be carried out this much later.
const LATE_CREATION_SECONDS: u64 = 60;
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(30 * 60);

impl Services {
    pub(super) fn save_row(&self, row: &MemberAccount) -> ApiResult<()> {
        blocking(|| self.vault.save_hosted(row))?;
        self.services_changed(row.scope);
        Ok(())
    }

    pub(super) fn forget_row(&self, row: &MemberAccount) -> ApiResult<()> {
        blocking(|| self.vault.forget_hosted(row))?;
        self.services_changed(row.scope);
        Ok(())
    }

    /// Leaves the record to the background work.
    pub(super) fn postpone(&self, row: &mut MemberAccount, error: &ApiError) -> ApiResult<()> {
        self.may_be_unsettled.notify_one();
        row.last_error = Some(error.message.clone());
        self.save_row(row)
    }

    pub(super) fn adopt(&self, row: &mut MemberAccount, remote: &Remote) -> ApiResult<()> {
        row.status = Some(Active);
        row.identifier.clone_from(&remote.identifier);
        row.fingerprint.clone_from(&remote.fingerprint);
        self.save_row(row)?;
        // The claim's marker may be the account's password.
        self.scrubber.now();
        Ok(())
    }

    /// Finds out whether a claim became an account. False when it did not, and is forgotten.
    pub(super) async fn reconcile_claim(
        &self,
        link: &Link,
        row: &mut MemberAccount,
        may_come_late: bool,
    ) -> ApiResult<bool> {
        let (manifest, provisioner) = (link.service.manifest(), link.service.provisioner);
        let texts = row.metadata.iter().filter_map(|(name, value)| Some((name.clone(), Secret::new(value.as_str()?))));
        let (inputs, identifier) = (&Values(texts.collect()), &row.identifier);
        let is_recent = clock::now().duration_since(row.created_at).as_secs().unsigned_abs() < LATE_CREATION_SECONDS;
        match (provisioner.get(link, identifier).await?, &row.claim) {
            (None, _) if may_come_late && is_recent => {
                let message =
                    format!("{} has not made {identifier} yet, but may still. Try again in a minute.", manifest.name);
                return Err(ApiError::new(ErrorCode::ProviderUnreachable, message));
            }
            (Some(remote), Some(marker)) => {
                link.conceal(marker.expose());
                if provisioner.is_ours(link, &Claim { identifier, inputs, marker }, &remote).await? {
                    let advice = link.limitation(Action::ReplacePassword).unwrap_or("Ask for a new one.");
                    let notice = format!("Its making was interrupted, so its password was never shown. {advice}");
                    row.last_error = (!manifest.passwordless).then_some(notice);
                    return self.adopt(row, &remote).map(|()| true);
                }
                tracing::warn!("{identifier} on {} cannot be shown to be ours, and is left alone", manifest.name);
            }
            _ => {}
        }
        self.forget_row(row).map(|()| false)
    }

    /// Records what became of the account on the service. `None` when it is gone, or is another by now.
    pub(super) async fn observe(&self, link: &Link, row: &mut MemberAccount) -> ApiResult<Option<Remote>> {
        let remote = link.service.provisioner.get(link, &row.identifier).await?;
        let is_same = |remote: &Remote| row.fingerprint.is_none() || remote.fingerprint == row.fingerprint;
        let Some(remote) = remote.filter(is_same) else {
            let is_expected = row.wanted == Some(Deleted);
            let note = (!is_expected)
                .then_some("It was deleted on the service. Any later account of that name is left alone.");
            return self.mark_deleted(row, note).map(|()| None);
        };
        if let Some(suspended) = remote.suspended.filter(|suspended| *suspended != (row.status == Some(Suspended))) {
            row.status = Some(if suspended { Suspended } else { Active });
            row.needs_admin = suspended || (row.needs_admin && row.wanted.is_some());
            self.save_row(row)?;
        }
        Ok(Some(remote))
    }

    fn mark_deleted(&self, row: &mut MemberAccount, note: Option<&str>) -> ApiResult<()> {
        (row.status, row.wanted, row.needs_admin, row.last_error) = (Some(Deleted), None, false, note.map(Into::into));
        if row.scope.is_shared() { self.forget_row(row) } else { self.save_row(row) }
    }

    /// Marks only our record, if the service cannot be made to delete. True when it did.
    pub(super) fn leave_on_service(&self, link: &Link, row: &mut MemberAccount) -> ApiResult<bool> {
        link.limitation(Action::Delete).map_or(Ok(false), |why| self.mark_deleted(row, Some(why)).map(|()| true))
    }

    /// Has the service do what the record wants, and reads the account back.
    pub(super) async fn apply(&self, link: &Link, row: &mut MemberAccount, remote: &Remote) -> ApiResult<()> {
        let (provisioner, Some(wanted)) = (link.service.provisioner, row.wanted) else { return Ok(()) };
        let suspended = wanted != Active;
        if wanted == Deleted {
            provisioner.delete(link, remote).await?;
        } else if remote.suspended != Some(suspended) {
            provisioner.set_suspended(link, remote, suspended).await?;
        }
        let should_stay = wanted != Deleted || link.service.manifest().removal_suspends;
        let is_done = match provisioner.get(link, &row.identifier).await? {
            Some(after) => should_stay && after.suspended.is_none_or(|now| now == suspended),
            None => wanted == Deleted,
        };
        match wanted {
            _ if !is_done => Err(link.refused("it reported success, but the account is as it was")),
            Deleted => self.mark_deleted(row, None),
            _ => {
                (row.status, row.wanted, row.last_error) = (Some(wanted), None, None);
                row.needs_admin &= suspended;
                self.save_row(row)
            }
        }
    }

    async fn catch_up(&self, link: &Link, row: &mut MemberAccount) -> ApiResult<()> {
        if row.status.is_none() && !self.reconcile_claim(link, row, true).await? {
            return Ok(());
        }
        if row.wanted.is_none() || (row.wanted == Some(Deleted) && self.leave_on_service(link, row)?) {
            return Ok(());
        }
        match self.observe(link, row).await? {
            Some(remote) => self.apply(link, row, &remote).await,
            None => Ok(()),
        }
    }

    /// Gives the record's note, if it is left with one.
    async fn reconcile(self: &Arc<Self>, row: MemberAccount) -> ApiResult<Option<String>> {
        self.on_service(row.scope, self.service(&row.service)?, move |services, link| async move {
            // One that is gone was settled by whoever had the turn before.
            let Ok(mut row) = blocking(|| services.vault.hosted_again(&row)) else { return Ok(None) };
            let Err(error) = services.catch_up(&link, &mut row).await else { return Ok(row.last_error) };
            row.last_error = Some(error.message.clone());
            services.save_row(&row).and(Err(error))
        })
        .await
    }

    /// Deletes the accounts that a deleted user left, side by side. Gives a warning for each that stays.
    pub(crate) async fn clean_up(self: &Arc<Self>, rows: Vec<MemberAccount>) -> Vec<String> {
        let clean_up = |row: MemberAccount| async move {
            let name = format!("{} on {}", row.identifier, row.service);
            match self.reconcile(row).await {
                Ok(note) => note.map(|note| format!("{name}: {note}")),
                Err(error) => {
                    Some(format!("{name} is not deleted yet: {} Lanyard keeps trying by itself.", error.message))
                }
            }
        };
        let warnings = join_all(rows.into_iter().map(clean_up)).await;
        // Also for an account that was being made while its user was deleted.
        self.may_be_unsettled.notify_one();
        warnings.into_iter().flatten().collect()
    }

    /// The organisation's accounts that are not deleted.
    pub(crate) fn live_accounts(&self, scope: UserRef) -> ApiResult<Vec<MemberAccount>> {
        let rows = blocking(|| self.vault.hosted_accounts(scope, None))?;
        Ok(rows.into_iter().filter(|row| !row.is_deleted()).collect())
    }

    /// True when nothing is left to do.
    async fn reconcile_all(self: &Arc<Self>) -> bool {
        let Ok(mut rows) = blocking(|| self.vault.unsettled_hosted_accounts()) else { return false };
        rows.sort_by_key(|row| (row.scope.shared(), row.service.clone()));
        // In turn on each service, so that members' requests get theirs in between.
        let on_one_service = |rows: &[MemberAccount]| {
            let rows = rows.to_vec();
            async move {
                let mut is_done = true;
                for row in rows {
                    is_done &= self.reconcile(row).await.is_ok();
                }
                is_done
            }
        };
        let by_service =
            rows.chunk_by(|one, next| one.scope.same_organization(next.scope) && one.service == next.service);
        let rounds: Vec<_> = by_service.map(on_one_service).collect();
        !join_all(rounds).await.contains(&false)
    }
}

/// Sleeps for good while every record is settled.
pub(crate) async fn reconcile_in_background(services: Arc<Services>, mut vault_opened: watch::Receiver<()>) {
    let mut retry = None;
    loop {
        let woken = async {
            tokio::select! {
            () = services.may_be_unsettled.notified() => {}
            Ok(()) = vault_opened.changed() => {}
            }
        };
        let is_due = match retry {
            Some(wait) => tokio::time::timeout(wait, woken).await.is_err(),
            None => {
                woken.await;
                false
            }
        };
        let next = retry.filter(|_| is_due).map_or(FIRST_RETRY, |last: Duration| (last * 3 / 2).min(LONGEST_RETRY));
        // Opening the vault wakes this again.
        retry = (!services.vault.is_locked() && !services.reconcile_all().await).then_some(next);
    }
}
