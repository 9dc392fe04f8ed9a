//! One generic way to list, store, change and delete any provider's accounts.

use std::sync::Arc;

use lanyard_protocol as protocol;
use lanyard_protocol::{
    Ability, Account, AccountPatch, AccountStatus, ApiError, ApiResult, ErrorCode, Integration, IntegrationAccounts,
    text,
};
use lanyard_providers::{Provider, oauth};
use lanyard_vault::{AccountRow, Login, UserRef};
use serde_json::{Map, Value};

use super::Accounts;
use super::add::login_from;
use crate::access::{Access, forbidden};
use crate::input::{check_metadata_size, check_name};
use crate::runtime::blocking;

/// Metadata is listed in the clear, and the manifest's own fields decide where tokens are sent.
fn check_metadata(provider: &Provider, stored: &Map<String, Value>, new: &Map<String, Value>) -> ApiResult<()> {
    if let Some(field) = provider.manifest.fields.iter().find(|field| {
        stored.contains_key(&field.name)
            && new.get(&field.name).is_some_and(|value| Some(value) != stored.get(&field.name))
    }) {
        return Err(ApiError::invalid(format!("{} changes only by signing in again.", field.name)));
    }
    check_metadata_size(stored, new)
}

/// The oldest that works, or else the oldest.
fn default_of(accounts: &[AccountRow]) -> Option<&AccountRow> {
    accounts.iter().min_by_key(|account| (!account.status.is_running(), account.key))
}

impl Accounts {
    pub(crate) fn provider_guides(&self, scope: UserRef) -> ApiResult<Vec<protocol::Provider>> {
        let registry = &self.settings.current().providers;
        let services = registry.services().map(|service| self.services.service_guide(scope, service));
        registry.entries().map(|(id, entry)| self.sign_ins.guide(scope, id, entry)).chain(services).collect()
    }

    pub(crate) fn provider_guide(&self, scope: UserRef, id: &str) -> ApiResult<protocol::Provider> {
        match (self.settings.current().providers.entry(id), self.services.find(id)) {
            (Some(entry), _) => self.sign_ins.guide(scope, id, entry),
            (None, Some(service)) => self.services.service_guide(scope, service),
            (None, None) => self.settings.provider(id).map(|_| protocol::Provider::default()),
        }
    }

    pub(crate) fn integrations(&self, scope: UserRef) -> ApiResult<Vec<Integration>> {
        let listed = self.provider_guides(scope)?.into_iter();
        Ok(listed
            .map(|provider| Integration {
                id: provider.id,
                name: provider.name,
                description: provider.description,
                enabled: provider.enabled,
            })
            .collect())
    }

    fn integration(&self, id: &str) -> ApiResult<Arc<Provider>> {
        self.settings.provider(id).map_err(|error| match error.code {
            ErrorCode::ProviderSetup => {
                forbidden("This integration is disabled. `lanyard doctor` on the daemon's computer says why.")
            }
            _ => error,
        })
    }

    /// The caller's own, and then the organisation's.
    pub(crate) fn integration_accounts(&self, access: &Access, id: &str) -> ApiResult<IntegrationAccounts> {
        self.integration(id)?;
        let visible = |scope| {
            Ok::<_, ApiError>(
                self.vault
                    .accounts_of(scope, id)?
                    .into_iter()
                    .filter(|account| access.may(Ability::Status, account.key))
                    .collect::<Vec<_>>(),
            )
        };
        let (own, shared) = (visible(access.scope)?, visible(access.scope.shared())?);
        let default = default_of(&own).or(default_of(&shared));
        let default = default.ok_or_else(|| {
            ApiError::new(
                ErrorCode::NotFound,
                format!("You have no {id} account. Connect one, or post its tokens here."),
            )
        })?;
        Ok(IntegrationAccounts {
            account: self.view(default),
            accounts: own.iter().chain(&shared).map(|account| self.view(account)).collect(),
        })
    }

    /// By Lanyard's id, the provider's id or its name; the caller's own before anyone else's.
    pub(crate) fn integration_account(&self, access: &Access, id: &str, wanted: &str) -> ApiResult<AccountRow> {
        self.integration(id)?;
        let found = self
            .vault
            .accounts_known_as(access.scope, id, wanted)?
            .into_iter()
            .min_by_key(|account| (account.key.scope() != access.scope, !account.key.scope().is_shared()));
        found.ok_or_else(|| {
            ApiError::new(ErrorCode::NotFound, format!("There is no {id} account {}.", text::excerpt(wanted, 64)))
        })
    }

    pub(crate) async fn store_integration_account(
        &self,
        access: &Access,
        id: &str,
        body: &Value,
        may_update: bool,
    ) -> ApiResult<AccountRow> {
        let provider = self.integration(id)?;
        let name = oauth::word_in(body, &["name"]);
        name.as_deref().map(check_name).transpose()?;
        let mut grant = Login { name, ..login_from(&provider, body)? };
        let metadata = match &body["metadata"] {
            Value::Null => Map::new(),
            other => other.as_object().cloned().ok_or_else(|| ApiError::invalid("metadata must be an object."))?,
        };
        grant.metadata = metadata.into_iter().chain(grant.metadata).collect();

        let shared = body["shared"] == true;
        let present = self.vault.accounts_of(if shared { access.scope.shared() } else { access.scope }, id)?;
        let existing = match (&grant.account_id, &grant.name) {
            (None, None) => default_of(&present),
            _ => present.iter().find(|account| {
                Some(&account.provider_account_id) == grant.account_id.as_ref()
                    || grant.name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(&account.name))
            }),
        };
        check_metadata(&provider, existing.map_or(&Map::new(), |account| &account.metadata), &grant.metadata)?;
        let scope = match existing {
            Some(account) if !access.may(Ability::Manage, account.key) => {
                return Err(forbidden("That account is not yours to change."));
            }
            Some(account) if !may_update => {
                return Err(ApiError::new(
                    ErrorCode::Conflict,
                    format!("That account exists, as {}. Use PUT to update it.", account.name),
                ));
            }
            Some(account) => account.key.scope(),
            None => self.access_control.scope_for_new(access, shared)?,
        };
        grant.reconnects = existing.map(|account| account.key);
        Ok(self.save_login(scope, &grant).await?.account)
    }

    pub(crate) async fn patch_account(&self, account: &AccountRow, patch: &AccountPatch) -> ApiResult<Account> {
        if let Some(metadata) = &patch.metadata {
            let provider = self.integration(&account.provider)?;
            // Unlike new tokens, a patch may not even fill in a field that is missing.
            let mut stored: Map<String, Value> =
                provider.manifest.fields.iter().map(|field| (field.name.clone(), Value::Null)).collect();
            stored.extend(account.metadata.clone());
            check_metadata(&provider, &stored, metadata)?;
        }
        let unsupported = |cause: &str| ApiError::invalid(format!("{} cannot be set to that: {cause}", account.name));
        match patch.status.filter(|status| *status != account.status) {
            None if patch.status.is_none() && patch.metadata.is_none() => {
                return Err(ApiError::invalid("Send a status, metadata or both."));
            }
            None => {}
            Some(AccountStatus::Disconnected) => drop(self.disconnect(account, false).await?),
            Some(AccountStatus::Error) => return Err(unsupported("Lanyard sets `error` itself.")),
            Some(AccountStatus::Suspended | AccountStatus::Deleted) => {
                return Err(unsupported("only an account on a self-hosted service can be. Use `inactive`."));
            }
            Some(_) if !account.status.is_running() && account.status != AccountStatus::Inactive => {
                return Err(unsupported("it needs new tokens first."));
            }
            Some(AccountStatus::Active) => drop(self.resume(account)?),
            Some(AccountStatus::Inactive) => drop(self.pause(account).await?),
            Some(ended) => blocking(|| self.vault.mark_ended(account.key, ended))?,
        }
        if let Some(metadata) = &patch.metadata {
            blocking(|| self.vault.patch_metadata(account.key, metadata))?;
        }
        self.changes.account(account.key);
        self.fresh_view(account)
    }
}
