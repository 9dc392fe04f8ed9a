//! Users and organisations, for a daemon that a team shares.

use lanyard_protocol::{Ability, ApiError, ApiResult, ErrorCode, IssuedKey, KeyKind, Organization, Role, User, text};
use lanyard_vault::UserRef;

use super::api_keys::Terms;
use super::{Access, AccessControl, forbidden};
use crate::input::check_name;
use crate::runtime::blocking;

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

impl AccessControl {
    pub(crate) fn find_user(&self, access: &Access, name: &str) -> ApiResult<(UserRef, User)> {
        let found = blocking(|| self.vault.users(access.scope))?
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
        blocking(|| self.vault.add_user(access.scope, &user.name, user.role))?;
        self.events.reload_clients();
        Ok(self.find_user(access, &user.name)?.1)
    }

    pub(crate) fn set_role(&self, access: &Access, name: &str, role: Role) -> ApiResult<User> {
        let (scope, user) = self.find_user(access, name)?;
        access.require_above(user.role.max(role))?;
        blocking(|| self.vault.set_role(scope, role))?;
        self.events.reload_clients();
        Ok(User { role, ..user })
    }

    /// The first step of removing a user. Gives a warning for each key that they had made for someone else.
    pub(crate) fn lock_out_user(&self, access: &Access, name: &str) -> ApiResult<(UserRef, Vec<String>)> {
        let (scope, user) = self.find_user(access, name)?;
        access.require_above(user.role)?;
        let made =
            blocking(|| self.vault.delete_keys(scope, false).and_then(|()| self.vault.delete_keys_made_by(scope)))?;
        self.events.reload_clients();
        let warnings = made.iter().map(|key| {
            format!("The key {} of {} is revoked too, because {} made it.", key.view.name, key.view.user, user.name)
        });
        Ok((scope, warnings.collect()))
    }

    /// Gives the first key of its owner, since no key of another organisation can make one.
    pub(crate) fn add_organization(&self, new: &Organization) -> ApiResult<IssuedKey> {
        check_name(&new.name).and(check_name(&new.owner))?;
        let owner = blocking(|| self.vault.add_organization(new))?;
        let terms = Terms {
            name: "first",
            kind: KeyKind::Device,
            abilities: Ability::OF_A_DEVICE,
            accounts: None,
            expires_at: None,
        };
        self.issue_key(&Access::LOCAL, owner, terms)
    }

    /// The first step of removing an organisation.
    pub(crate) fn lock_out_organization(&self, name: &str) -> ApiResult<UserRef> {
        let found = blocking(|| self.vault.organizations())?
            .into_iter()
            .find(|(_, organization)| organization.name.eq_ignore_ascii_case(name));
        let (scope, _) = found.ok_or_else(|| {
            ApiError::new(ErrorCode::NotFound, "There is no such organisation. `lanyard org list` shows them.")
        })?;
        if scope == UserRef::OWNER {
            return Err(ApiError::invalid("That is this computer's own organisation, which stays."));
        }
        blocking(|| self.vault.delete_keys(scope, true))?;
        self.events.reload_clients();
        Ok(scope)
    }
}
