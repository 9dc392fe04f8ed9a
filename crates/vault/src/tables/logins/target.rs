//! Which account a login belongs to, and what a new one is called.

use std::collections::HashMap;

use rusqlite::{Connection, params};

use super::Login;
use crate::account::{COPY_MARK, select, select_in_organization, select_one};
use crate::db::now;
use crate::{AccountKey, AccountRow, Result, UserRef, VaultError};

/// The account that a grant belongs to. Another person's tokens never replace an account's own.
pub(super) fn find_target(connection: &Connection, scope: UserRef, grant: &Login) -> Result<Option<AccountRow>> {
    let UserRef { organization, user } = scope;
    let named = select_in_organization(connection, "AND name = ?", params![organization, grant.name])?.pop();
    if let Some(taken) =
        named.as_ref().filter(|named| named.key.scope != scope || grant.reconnects.is_some_and(|key| key != named.key))
    {
        return Err(VaultError::Taken(format!("Another account is called {}.", taken.name)));
    }
    let condition = "AND provider = ? AND provider_account_id = ?";
    let by_identity =
        select(connection, condition, params![organization, user, grant.provider, grant.account_id])?.pop();
    let chosen = match grant.reconnects {
        Some(key) => Some(select_one(connection, AccountKey { scope, ..key })?),
        None => named,
    };
    let Some(chosen) = chosen else {
        if grant.keeps_both {
            return Ok(None);
        }
        // With no id given, the name stands in for it.
        let id = grant.account_id.as_ref().or(grant.name.as_ref());
        return Ok(select(connection, condition, params![organization, user, grant.provider, id])?.pop());
    };

    let name = &chosen.name;
    if chosen.provider != grant.provider {
        return Err(VaultError::Refused(format!(
            "The name {name} belongs to a {} account. Choose another name.",
            chosen.provider
        )));
    }
    let newcomer = grant.label.as_ref().or(grant.account_id.as_ref()).map_or("someone else", String::as_str);
    match by_identity {
        _ if grant.account_id.as_ref() == Some(&chosen.provider_account_id) => Ok(Some(chosen)),
        Some(other) => Err(VaultError::Refused(format!(
            "That is {newcomer}, already connected as {}, not {name}. Nothing was changed.",
            other.name
        ))),
        None if chosen.identified && grant.account_id.is_some() => {
            let owner = chosen.label.as_ref().unwrap_or(&chosen.provider_account_id);
            Err(VaultError::Refused(format!(
                "That is {newcomer}, but {name} is {owner}. Sign in as {owner}, or connect under another name."
            )))
        }
        None => Ok(Some(chosen)),
    }
}

pub(super) fn insert(connection: &Connection, scope: UserRef, grant: &Login) -> Result<AccountKey> {
    let name = match &grant.name {
        Some(name) => name.clone(),
        None => free_name(connection, scope, &grant.provider)?,
    };
    let mut account_id = grant.account_id.clone().unwrap_or_else(|| name.clone());
    if grant.keeps_both {
        account_id += &format!("{COPY_MARK}{}", now());
    }
    let id = connection
        .prepare_cached(
            "INSERT INTO accounts (organization_id, user_id, name, provider, provider_account_id, identified, status,
                issued_at, granted_at, created_at, updated_at)
             VALUES (?1, ?2, ?3, ?4, ?5, FALSE, 'active', ?6, ?6, ?6, ?6) RETURNING id",
        )?
        .query_row(params![scope.organization, scope.user, name, grant.provider, account_id, now()], |row| {
            row.get(0)
        })?;
    Ok(AccountKey { id, scope })
}

/// The provider's id, or that with the number after the highest in use.
fn free_name(connection: &Connection, scope: UserRef, provider: &str) -> Result<String> {
    let (taken, highest): (bool, i64) = connection.query_row(
        "SELECT EXISTS (SELECT 1 FROM accounts WHERE organization_id = ?1 AND name = ?2),
            (SELECT coalesce(max(CAST(substr(name, length(?2) + 2, 15) AS INTEGER)), 1) FROM accounts
             WHERE organization_id = ?1 AND name > ?2 || '-' AND name < ?2 || '.')",
        params![scope.organization, provider],
        |row| Ok((row.get(0)?, row.get(1)?)),
    )?;
    Ok(if taken { format!("{provider}-{}", highest.max(1) + 1) } else { provider.to_owned() })
}

/// [`free_name`] for many accounts in a row. It counts on, where that would read every name again.
pub(super) fn next_name(
    connection: &Connection,
    scope: UserRef,
    provider: &str,
    numbers: &mut HashMap<String, u64>,
) -> Result<String> {
    if let Some(number) = numbers.get_mut(provider) {
        *number += 1;
        return Ok(format!("{provider}-{number}"));
    }
    let name = free_name(connection, scope, provider)?;
    let number = name[provider.len()..].trim_start_matches('-').parse().ok();
    numbers.extend(number.map(|number| (provider.to_owned(), number)));
    Ok(name)
}
