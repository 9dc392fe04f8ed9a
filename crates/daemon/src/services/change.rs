//! What is asked of an account that exists.

use std::sync::Arc;

use lanyard_protocol::AccountStatus::{Active, Deleted, Suspended};
use lanyard_protocol::{
    Account, AccountPatch, AccountReply, AccountStatus, ApiError, ApiResult, Disconnected, ErrorCode, Revocation,
};
use lanyard_providers::services::{Action, Link, Remote, Values};
use lanyard_vault::MemberAccount;
use serde_json::{Map, Value};

use super::Services;
use crate::access::{Access, forbidden};
use crate::input::check_metadata_size;
use crate::runtime::{blocking, random};

const MAY_HAVE_CHANGED: &str = "The password may have changed, so the old one may not work. Ask for a new one again.";

fn require_free(access: &Access, row: &MemberAccount) -> ApiResult<()> {
    if row.needs_admin && !access.oversees_hosted() {
        return Err(forbidden(format!("An admin suspended {}, so only an admin can change it.", row.identifier)));
    }
    Ok(())
}

fn gone(row: &MemberAccount) -> ApiError {
    let cause = row.last_error.as_deref().unwrap_or("Make a new account instead.");
    ApiError::new(ErrorCode::Conflict, format!("{} is deleted. {cause}", row.identifier))
}

impl Services {
    /// Gives `work` the record as it is once the service is free, and known to have been made.
    async fn on_account<T, F>(
        self: &Arc<Self>,
        row: MemberAccount,
        work: impl FnOnce(Arc<Self>, Arc<Link>, MemberAccount) -> F + Send + 'static,
    ) -> ApiResult<T>
    where
        T: Send + 'static,
        F: Future<Output = ApiResult<T>> + Send,
    {
        self.on_service(row.scope, self.service(&row.service)?, move |services, link| async move {
            let mut row = blocking(|| services.vault.hosted_again(&row))?;
            if row.status.is_none() && !services.reconcile_claim(&link, &mut row, true).await? {
                return Err(ApiError::new(ErrorCode::NotFound, "That account was never made. Make it again."));
            }
            work(services, link, row).await
        })
        .await
    }

    /// The account as the service has it now; or as recorded, with the reason, when it cannot be asked.
    pub(crate) async fn show(self: &Arc<Self>, row: MemberAccount) -> ApiResult<Account> {
        if row.is_deleted() || self.vault.is_locked() {
            return self.view(&row);
        }
        let current = self.on_account(row.clone(), |services, link, mut row| async move {
            services.observe(&link, &mut row).await.map(|_| row)
        });
        match current.await {
            Ok(row) => self.view(&row),
            Err(error) if error.code == ErrorCode::NotFound => Err(error),
            Err(error) => Ok(Account { last_error: Some(error.message), ..self.view(&row)? }),
        }
    }

    pub(crate) async fn patch(
        self: &Arc<Self>,
        access: &Access,
        row: MemberAccount,
        patch: AccountPatch,
    ) -> ApiResult<Account> {
        match patch.status {
            None if patch.metadata.is_none() => return Err(ApiError::invalid("Send a status, metadata or both.")),
            None | Some(Active | Suspended) => {}
            Some(_) => {
                return Err(ApiError::invalid("Its status can be set to active or suspended. DELETE deletes it."));
            }
        }
        let access = access.clone();
        self.on_account(row, move |services, link, mut row| async move {
            if row.is_deleted() {
                return Err(gone(&row));
            }
            if row.wanted == Some(Deleted) && patch.status == row.status && patch.metadata.is_none() {
                return services.withdraw_deletion(&access, &mut row).and_then(|()| services.view(&row));
            }
            patch.status.map(|_| link.require(Action::Suspend)).transpose()?;
            if let Some(changes) = &patch.metadata {
                services.update_metadata(&access, &link, &mut row, changes).await?;
            }
            if let Some(status) = patch.status {
                services.move_to(&access, &link, &mut row, status).await?;
            }
            if row.is_deleted() { Err(gone(&row)) } else { services.view(&row) }
        })
        .await
    }

    pub(crate) async fn delete(self: &Arc<Self>, access: &Access, row: MemberAccount) -> ApiResult<Disconnected> {
        let access = access.clone();
        self.on_account(row, move |services, link, mut row| async move {
            if !row.is_deleted() {
                services.move_to(&access, &link, &mut row, Deleted).await?;
            }
            let revocation = if row.last_error.is_none() { Revocation::Revoked } else { Revocation::NotPossible };
            Ok(Disconnected { name: row.identifier, purged: false, revocation, note: row.last_error })
        })
        .await
    }

    pub(crate) async fn replace_password(
        self: &Arc<Self>,
        access: &Access,
        row: MemberAccount,
    ) -> ApiResult<AccountReply> {
        let access = access.clone();
        self.on_account(row, move |services, link, mut row| async move {
            link.require(Action::ReplacePassword)?;
            let (remote, offered) = (services.present(&access, &link, &mut row).await?, random::password()?);
            link.conceal(offered.expose());
            let password = match link.service.provisioner.replace_password(&link, &remote, offered).await {
                Err(error) if error.code == ErrorCode::ProviderUnreachable => {
                    row.last_error = Some(MAY_HAVE_CHANGED.into());
                    services.save_row(&row)?;
                    return Err(ApiError::new(error.code, format!("{} {MAY_HAVE_CHANGED}", error.message)));
                }
                password => password?,
            };
            if row.is_settled() && row.last_error.take().is_some() {
                services.save_row(&row)?;
            }
            Ok(AccountReply { account: services.view(&row)?, password: Some(password) })
        })
        .await
    }

    /// It asks the service nothing, since that may still be out of reach.
    fn withdraw_deletion(&self, access: &Access, row: &mut MemberAccount) -> ApiResult<()> {
        require_free(access, row)?;
        (row.wanted, row.last_error) = (None, None);
        row.needs_admin &= row.status == Some(Suspended);
        self.save_row(row)
    }

    /// Drops our record, and leaves the service alone.
    pub(crate) async fn forget(&self, row: &MemberAccount) -> ApiResult<()> {
        let _turn = self.take_turn(row.scope, self.service(&row.service)?).await;
        self.forget_row(row)
    }

    /// The remote account, if it is still ours and the caller may change it.
    async fn present(&self, access: &Access, link: &Link, row: &mut MemberAccount) -> ApiResult<Remote> {
        let remote = if row.is_deleted() { None } else { self.observe(link, row).await? };
        require_free(access, row).and(remote.ok_or_else(|| gone(row)))
    }

    /// The service's changeable inputs go to the service. Fields that it does not declare are only stored.
    async fn update_metadata(
        &self,
        access: &Access,
        link: &Link,
        row: &mut MemberAccount,
        changes: &Map<String, Value>,
    ) -> ApiResult<()> {
        let manifest = link.service.manifest();
        check_metadata_size(&row.metadata, changes)?;
        let is_declared = |name: &String| manifest.inputs.iter().any(|field| field.name == *name);
        let (declared, mut stored): (Map<_, _>, Map<_, _>) =
            changes.clone().into_iter().partition(|(name, _)| is_declared(name));
        if let Some(name) = declared.keys().find(|name| !manifest.changeable.contains(name)) {
            return Err(ApiError::invalid(format!("{name} cannot be changed once the account is made.")));
        }
        if !declared.is_empty() {
            let fields: Vec<_> =
                manifest.inputs.iter().filter(|field| declared.contains_key(&field.name)).cloned().collect();
            let inputs = Values::default().with(&fields, &declared)?;
            let remote = self.present(access, link, row).await?;
            link.service.provisioner.update(link, &remote, &inputs).await?;
            stored.extend(fields.into_iter().map(|field| (field.name.clone(), inputs.get(&field.name).into())));
        }
        row.metadata.extend(stored);
        row.metadata.retain(|_, value| !value.is_null());
        self.save_row(row)
    }

    /// A wish that fails for want of an answer stays on record, and is tried again.
    async fn move_to(
        &self,
        access: &Access,
        link: &Link,
        row: &mut MemberAccount,
        wanted: AccountStatus,
    ) -> ApiResult<()> {
        require_free(access, row)?;
        if wanted == Deleted && self.leave_on_service(link, row)? {
            return Ok(());
        }
        let seen = self.observe(link, row).await;
        let Some(seen) = seen.transpose() else { return Ok(()) };
        // The service's own admin may have suspended it.
        require_free(access, row)?;

        let before = row.clone();
        row.wanted = Some(wanted);
        row.needs_admin |= wanted != Active && row.scope != access.scope;
        self.save_row(row)?;
        match async { self.apply(link, row, &seen?).await }.await {
            Ok(()) => Ok(()),
            Err(error) if error.code == ErrorCode::ProviderUnreachable => {
                self.postpone(row, &error)?;
                Err(ApiError::new(error.code, format!("{} Lanyard keeps trying by itself.", error.message)))
            }
            Err(refusal) => self.save_row(&before).and(Err(refusal)),
        }
    }
}
