//! Removing a user or an organisation, with all that they hold.

use futures_util::{StreamExt, stream};
use lanyard_protocol::{ApiResult, Removal, Revocation};
use lanyard_vault::AccountRow;

use crate::access::Access;
use crate::components::Components;
use crate::runtime::blocking;

const CLEANUPS_AT_ONCE: usize = 32;

pub(crate) async fn remove_user(app: &Components, access: &Access, name: &str) -> ApiResult<Removal> {
    let (scope, warnings) = app.access_control.lock_out_user(access, name)?;
    let mut removal = clean_up(app, blocking(|| app.vault.accounts(scope))?).await;
    removal.warnings.extend(warnings);
    let hosted: Vec<_> = app.services.live_accounts(scope)?.into_iter().filter(|row| row.scope == scope).collect();
    blocking(|| app.vault.delete_user(scope))?;
    removal.accounts += hosted.len() as u64;
    removal.warnings.extend(app.services.clean_up(hosted).await);
    app.scrubber.now();
    Ok(removal)
}

pub(crate) async fn remove_organization(app: &Components, name: &str) -> ApiResult<Removal> {
    let scope = app.access_control.lock_out_organization(name)?;
    let mut removal = clean_up(app, blocking(|| app.vault.organization_accounts(scope, true))?).await;
    // Its servers are its own, and outlive its place in this daemon.
    let left = app.services.live_accounts(scope)?.into_iter();
    removal.warnings.extend(left.map(|row| format!("{} stays on its {} server.", row.identifier, row.service)));
    blocking(|| app.vault.delete_organization(scope))?;
    app.scrubber.now();
    Ok(removal)
}

/// Purges accounts side by side. One that fails holds up neither the others nor the deletion.
async fn clean_up(app: &Components, accounts: Vec<AccountRow>) -> Removal {
    let count = accounts.len() as u64;
    let purge = |account: AccountRow| async move {
        let trouble = match app.accounts.disconnect(&account, true).await {
            Ok(outcome) => outcome.note.filter(|_| outcome.revocation == Revocation::Failed),
            Err(error) => Some(error.message),
        };
        trouble.map(|trouble| format!("{}: {trouble}", account.name)).inspect(|warning| tracing::warn!("{warning}"))
    };
    let troubles: Vec<Option<String>> =
        stream::iter(accounts).map(purge).buffer_unordered(CLEANUPS_AT_ONCE).collect().await;
    Removal { accounts: count, warnings: troubles.into_iter().flatten().collect() }
}
