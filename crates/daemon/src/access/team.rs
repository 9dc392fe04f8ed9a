//! Users and organisations, for a daemon that a team shares.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use lanyard_protocol::{
    Ability, ApiError, ApiResult, ErrorCode, IssuedKey, KeyKind, Organization, Removal, Revocation, Role, User, text,
};
use lanyard_vault::{AccountRow, Scope};

use super::grants::Terms;
use super::{Access, forbidden};
use crate::accounts::check_name;
use crate::daemon::Daemon;

const CLEANUPS_AT_ONCE: usize = 32;

impl Access {
    /// Nobody makes, changes or removes their equal. There is one owner.
    fn require_above(&self, role: Role) -> ApiResult<()> {
        match role {
            _ if self.role > role => Ok(()),
            Role::Owner => Err(forbidden("An organisation has exactly one owner, who stays.")),
            _ => Err(forbidden("Only the owner can add, change or remove an admin.")),
        }
    }
}

impl Daemon {
    pub(crate) fn find_user(&self, access: &Access, name: &str) -> ApiResult<(Scope, User)> {
        let found = self
            .on_disk(|vault| vault.users(access.scope))?
            .into_iter()
            .find(|(_, user)| user.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            ApiError::new(
                ErrorCode::NotFound,
                format!("There is no user called {}. `lanyard user list` shows them.", text::excerpt(name, 64)),
            )
        })
    }

    pub(crate) fn add_user(&self, access: &Access, user: &User) -> ApiResult<User> {
        check_name(&user.name)?;
        access.require_above(user.role)?;
        self.on_disk(|vault| vault.add_user(access.scope, &user.name, user.role))?;
        Ok(self.find_user(access, &user.name)?.1)
    }

    pub(crate) fn set_role(&self, access: &Access, name: &str, role: Role) -> ApiResult<User> {
        let (scope, user) = self.find_user(access, name)?;
        access.require_above(user.role.max(role))?;
        self.on_disk(|vault| vault.set_role(scope, role))?;
        self.access_changed();
        Ok(User { role, ..user })
    }

    pub(crate) async fn remove_user(self: &Arc<Self>, access: &Access, name: &str) -> ApiResult<Removal> {
        let (scope, user) = self.find_user(access, name)?;
        access.require_above(user.role)?;
        let made =
            self.on_disk(|vault| vault.delete_keys(scope, false).and_then(|()| vault.delete_keys_made_by(scope)))?;
        self.access_changed();
        let mut removal = self.clean_up(self.on_disk(|vault| vault.accounts(scope))?).await;
        removal.warnings.extend(made.iter().map(|key| {
            format!("The key {} of {} is revoked too, because {} made it.", key.view.name, key.view.user, user.name)
        }));
        let hosted: Vec<_> = self.standing_hosted(scope)?.into_iter().filter(|row| row.scope == scope).collect();
        self.on_disk(|vault| vault.delete_user(scope))?;
        removal.accounts += hosted.len() as u64;
        removal.warnings.extend(self.clean_up_hosted(hosted).await);
        self.scrub_now();
        Ok(removal)
    }

    /// Gives the first key of its owner, since no key of another organisation can make one.
    pub(crate) fn add_organization(&self, new: &Organization) -> ApiResult<IssuedKey> {
        check_name(&new.name).and(check_name(&new.owner))?;
        let owner = self.on_disk(|vault| vault.add_organization(new))?;
        let terms = Terms {
            name: "first",
            kind: KeyKind::Device,
            abilities: Ability::OF_A_DEVICE,
            accounts: None,
            expires_at: None,
        };
        self.issue_key(&Access::LOCAL, owner, terms)
    }

    pub(crate) async fn remove_organization(&self, name: &str) -> ApiResult<Removal> {
        let found = self
            .on_disk(|vault| vault.organizations())?
            .into_iter()
            .find(|(_, organization)| organization.name.eq_ignore_ascii_case(name));
        let (scope, _) = found.ok_or_else(|| {
            ApiError::new(ErrorCode::NotFound, "There is no such organisation. `lanyard org list` shows them.")
        })?;
        if scope == Scope::OWNER {
            return Err(ApiError::invalid("That is this computer's own organisation, which stays."));
        }
        self.on_disk(|vault| vault.delete_keys(scope, true))?;
        self.access_changed();
        let mut removal = self.clean_up(self.on_disk(|vault| vault.organization_accounts(scope, true))?).await;
        // Its servers are its own, and outlive its place in this daemon.
        let left = self.standing_hosted(scope)?.into_iter();
        removal.warnings.extend(left.map(|row| format!("{} stays on its {} server.", row.identifier, row.service)));
        self.on_disk(|vault| vault.delete_organization(scope))?;
        self.scrub_now();
        Ok(removal)
    }

    /// Purges accounts side by side. One that fails holds up neither the others nor the deletion.
    async fn clean_up(&self, accounts: Vec<AccountRow>) -> Removal {
        let count = accounts.len() as u64;
        let purge = |account: AccountRow| async move {
            let trouble = match self.disconnect(&account, true).await {
                Ok(outcome) => outcome.note.filter(|_| outcome.revocation == Revocation::Failed),
                Err(error) => Some(error.message),
            };
            trouble.map(|trouble| format!("{}: {trouble}", account.name)).inspect(|warning| tracing::warn!("{warning}"))
        };
        let troubles: Vec<Option<String>> =
            stream::iter(accounts).map(purge).buffer_unordered(CLEANUPS_AT_ONCE).collect().await;
        Removal { accounts: count, warnings: troubles.into_iter().flatten().collect() }
    }
}
