//! Which hosted accounts a caller reaches, and how they are shown.

use lanyard_protocol::{
    Ability, Account, AccountStatus, ApiError, ApiResult, ErrorCode, Hosting, IntegrationAccounts, text,
};
use lanyard_providers::services::Service;
use lanyard_vault::MemberAccount;

use super::Services;
use crate::access::Access;
use crate::runtime::blocking;

impl Access {
    /// One whose user is deleted is the admins' alone.
    pub(crate) fn reaches_hosted(&self, ability: Ability, row: &MemberAccount) -> bool {
        self.reaches(ability, row.scope) && !self.is_confined() && (self.is_admin() || !row.scope.is_shared())
    }

    pub(super) fn oversees_hosted(&self) -> bool {
        self.reaches(Ability::Manage, self.scope.shared())
    }
}

fn no_account(wanted: &str) -> ApiError {
    let wanted = text::excerpt(wanted, 64);
    ApiError::new(ErrorCode::NotFound, format!("There is no account {wanted}. `lanyard service accounts` lists them."))
}

impl Services {
    pub(crate) fn view(&self, row: &MemberAccount) -> ApiResult<Account> {
        let service = self.service(&row.service)?;
        let shown = self.vault.service(row.scope, service.id)?.shown;
        let instructions = if row.is_deleted() { Vec::new() } else { service.instructions(&row.identifier, &shown) };
        let pending = row.wanted.or(row.status.is_none().then_some(AccountStatus::Active));
        Ok(Account {
            id: row.public_id(),
            owner: row.owner.clone(),
            name: row.identifier.clone(),
            provider: service.id.into(),
            provider_name: service.manifest().name.clone(),
            account_id: row.identifier.clone(),
            label: Some(row.identifier.clone()),
            status: row.status.unwrap_or(AccountStatus::Error),
            last_error: row.last_error.clone(),
            metadata: row.metadata.clone(),
            granted_at: row.created_at,
            created_at: row.created_at,
            hosting: Some(Hosting { instructions, pending, needs_admin: row.needs_admin }),
            ..Account::default()
        })
    }

    pub(crate) fn views(&self, access: &Access) -> ApiResult<Vec<Account>> {
        let rows = blocking(|| self.vault.hosted_accounts(access.scope, None))?;
        let is_listed =
            |row: &&MemberAccount| access.reaches_hosted(Ability::Status, row) && self.find(&row.service).is_some();
        rows.iter().filter(is_listed).map(|row| self.view(row)).collect()
    }

    /// The caller's one account on a service.
    pub(crate) fn own_account(&self, access: &Access, service: &Service) -> ApiResult<IntegrationAccounts> {
        self.require_set_up(access.scope, service)?;
        let rows = blocking(|| self.vault.hosted_accounts(access.scope, Some(service.id)))?;
        let is_own = |row: &&MemberAccount| row.scope == access.scope && access.reaches_hosted(Ability::Status, row);
        let own = rows.iter().filter(is_own).find(|row| !row.is_deleted()).ok_or_else(|| {
            let id = service.id;
            ApiError::new(
                ErrorCode::NotFound,
                format!("You have no {id} account. `lanyard service create {id}` makes one."),
            )
        })?;
        let account = self.view(own)?;
        Ok(IntegrationAccounts { accounts: vec![account.clone()], account })
    }

    /// By Lanyard's id or, on a given service, by identifier. The caller's right to it is not checked.
    pub(crate) fn find_account(
        &self,
        access: &Access,
        service: Option<&Service>,
        wanted: &str,
    ) -> ApiResult<MemberAccount> {
        service.map(|service| self.require_set_up(access.scope, service)).transpose()?;
        let key = service.and_then(|service| Some(service.provisioner.fold(&service.validate(wanted).ok()?)));
        let rows = blocking(|| self.vault.hosted_accounts(access.scope, service.map(|service| service.id)))?;
        // An id comes first, or a member could catch an admin's commands by taking one for a name.
        let rank = |row: &MemberAccount| (row.public_id() == wanted, !row.is_deleted(), row.created_at);
        let is_meant = |row: &MemberAccount| row.public_id() == wanted || Some(&row.identifier_key) == key.as_ref();
        rows.into_iter().filter(is_meant).max_by_key(rank).ok_or_else(|| no_account(wanted))
    }
}
