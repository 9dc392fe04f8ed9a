//! From what a caller typed to an account.

use std::sync::Arc;

use lanyard_protocol::{Ability, ApiError, ApiResult, ErrorCode, text};
use lanyard_providers::toml_file::closest;
use lanyard_vault::AccountRow;

use super::{Access, AccessControl};
use crate::input::LONGEST_NAME;
use crate::runtime::blocking;

impl Access {
    /// Whether any ability of the caller's reaches the account, so that it may be named to them.
    fn knows_of(&self, account: &AccountRow) -> bool {
        Ability::ALL.iter().any(|ability| self.may(*ability, account.key))
    }
}

impl AccessControl {
    /// The accounts that a caller's lists show. An app's users have lists of their own.
    pub(crate) fn visible_accounts(&self, access: &Access, ability: Ability) -> ApiResult<Vec<AccountRow>> {
        let mut accounts = blocking(|| self.vault.organization_accounts(access.scope, false))?;
        accounts.retain(|account| access.may(ability, account.key));
        Ok(accounts)
    }

    /// By its name, or by its provider's id when that means just one account. It may be one that
    /// the caller cannot use, but it is never another organisation's.
    pub(crate) fn find_visible(&self, access: &Access, name: &str) -> ApiResult<Arc<AccountRow>> {
        let named = self.vault.account_named(access.scope, name)?;
        if let Some(account) = named.as_ref().filter(|account| {
            access.knows_of(account) && (account.key.scope() == access.scope || account.provider != name)
        }) {
            return Ok(account.clone());
        }
        // A teammate's account may have taken the provider's id as its name.
        for scope in [access.scope, access.scope.shared()] {
            let mut of_provider = self.vault.accounts_of(scope, name)?;
            of_provider.retain(|account| access.knows_of(account));
            let exact = of_provider.iter().position(|account| account.name == name);
            match of_provider.len() {
                0 => {}
                count if count == 1 || exact.is_some() => {
                    return Ok(of_provider.swap_remove(exact.unwrap_or(0)).into());
                }
                count => {
                    let names: Vec<&str> = of_provider.iter().take(10).map(|account| account.name.as_str()).collect();
                    return Err(ApiError::new(
                        ErrorCode::Conflict,
                        format!("{name} has {count} accounts. Name one: {}.", names.join(", ")),
                    ));
                }
            }
        }
        named.map_or_else(|| Err(self.no_such_account(access, name)?), Ok)
    }

    fn no_such_account(&self, access: &Access, name: &str) -> ApiResult<ApiError> {
        let (accounts, shown) = (self.visible_accounts(access, Ability::Status)?, text::excerpt(name, LONGEST_NAME));
        let advice = match closest(name, accounts.iter().map(|account| account.name.as_str())) {
            _ if self.settings.get().providers.entry(name).is_some() => {
                format!("Connect one with `lanyard connect {shown}`.")
            }
            Some(meant) => format!("Did you mean {meant}?"),
            None => "`lanyard list` shows them.".into(),
        };
        Ok(ApiError::new(ErrorCode::NotFound, format!("There is no account called {shown}. {advice}")))
    }
}
