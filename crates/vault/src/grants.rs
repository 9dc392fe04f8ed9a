//! Writing tokens: at a sign-in, after a refresh, and to erase them.

use std::collections::HashMap;

use lanyard_protocol::record::{OAuthClient, Tokens};
use lanyard_protocol::{AccountStatus, ActivityKind, RowFate, Secret, SignInMethod};
use rusqlite::{Connection, params};
use serde_json::{Map, Value};

use crate::accounts::{clear_failure, select, select_in_organization, update};
use crate::database::{millis, now, to_json};
use crate::keys::DataKeys;
use crate::{AccountKey, AccountRow, Result, Scope, Vault, VaultError, Work, activity};

/// The outcome of a sign-in.
#[derive(Clone, Debug, Default)]
pub struct Grant {
    pub provider: String,
    /// The provider's id for the account, when it is known.
    pub account_id: Option<String>,
    /// The name that the user asked for.
    pub name: Option<String>,
    /// The account that the user set out to reconnect.
    pub reconnects: Option<AccountKey>,
    pub label: Option<String>,
    pub method: Option<SignInMethod>,
    pub client: Option<OAuthClient>,
    pub metadata: Map<String, Value>,
    pub tokens: Tokens,
}

/// One row of an import, and the status that it had at its source.
pub struct Imported {
    pub grant: Grant,
    pub status: AccountStatus,
}

impl Vault {
    /// Tries every row in one transaction, which commits only if `decide` says so on seeing what
    /// became of each.
    pub fn import(
        &self,
        scope: Scope,
        rows: &[&Imported],
        decide: impl FnOnce(Vec<Result<(RowFate, AccountRow)>>) -> bool,
    ) -> Result<bool> {
        let mut writer = self.writer.lock();
        let keys = self.keys.read();
        let keys = keys.data_keys()?;
        let transaction = writer.transaction()?;
        let mut fates = Vec::with_capacity(rows.len());
        let mut numbers = HashMap::new();
        for row in rows {
            fates.push(match import_row(&transaction, keys, scope, row, &mut numbers) {
                // A refusal comes before any write, so the other rows can go on.
                Err(error) if !matches!(error, VaultError::Refused(_)) => return Err(error),
                fate => fate,
            });
        }
        let commits = decide(fates);
        if commits { transaction.commit() } else { transaction.rollback() }?;
        Ok(commits)
    }

    /// Creates the account, or updates the one that this grant is for.
    pub fn save_grant(&self, scope: Scope, grant: &Grant) -> Result<AccountRow> {
        let key = self.write(|transaction, keys| save_grant(transaction, keys, scope, grant))?;
        self.account(key)
    }

    /// Stores refreshed tokens. False when the account has had others since `generation`.
    pub fn save_refreshed(&self, key: AccountKey, generation: i64, tokens: &Tokens) -> Result<bool> {
        self.write(|transaction, keys| {
            let complete = tokens.access_token.is_some();
            let change = "refresh_count = refresh_count + ?5, last_refresh_at = iif(?5, ?3, last_refresh_at)";
            if !update(transaction, key, change, "generation = ?4", params![generation, complete])? {
                return Ok(false);
            }
            write_tokens(transaction, keys, key, tokens)?;
            if complete {
                clear_failure(transaction, key, Work::Refresh)?;
                activity::record(transaction, key, ActivityKind::Refresh, Ok(None))?;
            }
            Ok(true)
        })
    }

    /// Erases the tokens and keeps the rest. The registered app stays, for a one-click reconnect,
    /// unless its secret is itself the credential.
    pub fn disconnect(&self, key: AccountKey) -> Result<()> {
        let change = "status = 'disconnected', access_token_sealed = NULL, refresh_token_sealed = NULL,
            client_secret_sealed = iif(method = 'clientCredentials', NULL, client_secret_sealed),
            expires_at = NULL, refresh_expires_at = NULL, last_error = NULL, failed_work = NULL,
            generation = generation + 1";
        self.write(|transaction, _| update(transaction, key, change, "TRUE", &[]).map(drop))
    }
}

fn import_row(
    connection: &Connection,
    keys: &DataKeys,
    scope: Scope,
    Imported { grant, status }: &Imported,
    numbers: &mut HashMap<String, u64>,
) -> Result<(RowFate, AccountRow)> {
    let fate = match find_target(connection, scope, grant)? {
        // The file's refresh token is spent by now, and would replace the live one.
        Some(own)
            if own.has_access_token
                && !own.status.needs_sign_in()
                && (own.refresh_count > 0 || own.method.is_some()) =>
        {
            return Ok((RowFate::Kept, own));
        }
        Some(_) => RowFate::Updated,
        None => RowFate::Created,
    };
    let name =
        (fate == RowFate::Created).then(|| next_name(connection, scope, &grant.provider, numbers)).transpose()?;
    let key = save_grant(connection, keys, scope, &Grant { name, ..grant.clone() })?;
    if *status == AccountStatus::Disconnected {
        let erase =
            "access_token_sealed = NULL, refresh_token_sealed = NULL, expires_at = NULL, refresh_expires_at = NULL";
        update(connection, key, erase, "TRUE", &[])?;
    }
    if *status != AccountStatus::Active {
        let ended =
            status.needs_sign_in().then_some("Its sign-in had ended before it was imported. Reconnect the account.");
        let change = "status = ?4, last_error = ?5, alerted = iif(?5 IS NULL, NULL, 'sign-in-needed')";
        update(connection, key, change, "TRUE", params![status.as_str(), ended])?;
    }
    Ok((
        fate,
        select(connection, "AND id = ?", [scope.organization, scope.user, key.id])?
            .pop()
            .ok_or(VaultError::NoAccount)?,
    ))
}

fn save_grant(connection: &Connection, keys: &DataKeys, scope: Scope, grant: &Grant) -> Result<AccountKey> {
    let previous = find_target(connection, scope, grant)?;
    let key = match &previous {
        Some(account) => account.key,
        None => insert(connection, scope, grant)?,
    };
    if let Some(previous) = previous.as_ref().filter(|previous| !keeps_refresh_token(previous, grant)) {
        update(connection, previous.key, "refresh_token_sealed = NULL, refresh_expires_at = NULL", "TRUE", &[])?;
    }
    let change = "status = 'active', last_error = NULL, failed_work = NULL, alerted = NULL, granted_at = ?3,
        name = coalesce(?4, name), provider_account_id = coalesce(?5, provider_account_id),
        identified = identified OR (?5 IS NOT NULL AND ?7 IS NOT NULL), label = coalesce(?6, label), method = coalesce(?7, method),
        metadata = json_patch(metadata, ?8)";
    let method = grant.method.map(SignInMethod::as_str);
    let values = params![grant.name, grant.account_id, grant.label, method, to_json(&grant.metadata)?];
    update(connection, key, change, "TRUE", values)?;
    write_tokens(connection, keys, key, &grant.tokens)?;
    activity::record(connection, key, ActivityKind::SignIn, Ok(None))?;
    if let Some(client) = &grant.client {
        write_client(connection, keys, key, &grant.provider, client)?;
    }
    Ok(key)
}

/// Some providers send a refresh token at the first consent only, and that one stays valid.
fn keeps_refresh_token(previous: &AccountRow, grant: &Grant) -> bool {
    let same_client = match (&previous.client_id, &grant.client) {
        (Some(before), Some(client)) => *before == client.id,
        _ => true,
    };
    // After a sign-in with no identity, the stored token could be another person's.
    let same_person =
        grant.account_id.as_ref().map_or(grant.method.is_none(), |id| *id == previous.provider_account_id);
    let interactive = !matches!(grant.method, Some(SignInMethod::Token | SignInMethod::ClientCredentials));
    same_client && same_person && interactive && previous.status != AccountStatus::Revoked
}

/// The account that a grant belongs to. Another person's tokens never replace an account's own.
fn find_target(connection: &Connection, scope: Scope, grant: &Grant) -> Result<Option<AccountRow>> {
    let Scope { organization, user } = scope;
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
        Some(key) => {
            Some(select(connection, "AND id = ?", [organization, user, key.id])?.pop().ok_or(VaultError::NoAccount)?)
        }
        None => named,
    };
    let Some(chosen) = chosen else {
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
        Some(same) if same.key == chosen.key => Ok(Some(chosen)),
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

fn insert(connection: &Connection, scope: Scope, grant: &Grant) -> Result<AccountKey> {
    let name = match &grant.name {
        Some(name) => name.clone(),
        None => free_name(connection, scope, &grant.provider)?,
    };
    let id = connection
        .prepare_cached(
            "INSERT INTO accounts (organization_id, user_id, name, provider, provider_account_id, identified, status,
            issued_at, granted_at, created_at, updated_at)
         VALUES (?1, ?2, ?3, ?4, coalesce(?5, ?3), FALSE, 'active', ?6, ?6, ?6, ?6) RETURNING id",
        )?
        .query_row(params![scope.organization, scope.user, name, grant.provider, grant.account_id, now()], |row| {
            row.get(0)
        })?;
    Ok(AccountKey { id, scope })
}

/// The provider's id, or that with the number after the highest in use.
fn free_name(connection: &Connection, scope: Scope, provider: &str) -> Result<String> {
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
fn next_name(
    connection: &Connection,
    scope: Scope,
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

fn write_tokens(connection: &Connection, keys: &DataKeys, key: AccountKey, tokens: &Tokens) -> Result<()> {
    let seal = |column, secret: &Secret| keys.seal(key.binding(column), secret);
    update(connection, key, "generation = generation + 1", "TRUE", &[])?;
    if let Some(token) = &tokens.access_token {
        let change = "access_token_sealed = ?4, issued_at = ?5, expires_at = ?6, token_type = coalesce(?7, token_type)";
        let (issued, expires) = (millis(tokens.issued_at), millis(tokens.expires_at));
        update(
            connection,
            key,
            change,
            "TRUE",
            params![seal("access_token_sealed", token), issued, expires, tokens.token_type],
        )?;
    }
    if let Some(token) = &tokens.refresh_token {
        let values = params![seal("refresh_token_sealed", token)];
        update(connection, key, "refresh_token_sealed = ?4, refresh_expires_at = NULL", "TRUE", values)?;
    }
    let scopes = tokens.scopes.as_ref().map(to_json).transpose()?;
    let change = "refresh_expires_at = coalesce(?4, refresh_expires_at), scopes = coalesce(?5, scopes)";
    update(connection, key, change, "TRUE", params![millis(tokens.refresh_expires_at), scopes]).map(drop)
}

fn write_client(
    connection: &Connection,
    keys: &DataKeys,
    key: AccountKey,
    provider: &str,
    client: &OAuthClient,
) -> Result<()> {
    update(connection, key, "client_id = ?4, client_secret_sealed = NULL", "TRUE", params![client.id])?;
    let Some(secret) = &client.secret else { return Ok(()) };
    // A secret that was replaced at the provider is replaced for every account that uses the app.
    let condition = "AND provider = ? AND client_id = ? AND (id = ? OR client_secret_sealed IS NOT NULL)";
    for user in
        select(connection, condition, params![key.scope.organization, key.scope.user, provider, client.id, key.id])?
    {
        let sealed = keys.seal(user.key.binding("client_secret_sealed"), secret);
        update(connection, user.key, "client_secret_sealed = ?4", "TRUE", params![sealed])?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{TestVault, grant, tokens};

    #[test]
    fn the_same_identity_updates_in_place_and_another_lives_beside_it() {
        let vault = TestVault::new();
        let first = vault.connect("ann");
        assert_eq!(vault.connect("ann").key, first.key);
        assert_eq!([first.name, vault.connect("bob").name, vault.connect("cy").name], ["acme", "acme-2", "acme-3"]);
    }

    #[test]
    fn a_second_sign_in_without_a_refresh_token_keeps_the_first() {
        let vault = TestVault::new();
        let key = vault.connect("ann").key;
        let again = Grant { tokens: Tokens { refresh_token: None, ..tokens("new") }, ..grant("ann") };
        vault.save_grant(Scope::OWNER, &again).unwrap();
        assert_eq!(vault.tokens(key), ["access-new", "refresh-ann"]);
    }

    #[test]
    fn reconnecting_as_someone_else_changes_nothing() {
        let vault = TestVault::new();
        let key = vault.connect("ann").key;
        let refusal = vault.save_grant(Scope::OWNER, &Grant { reconnects: Some(key), ..grant("bob") }).unwrap_err();
        assert!(refusal.to_string().contains("Sign in as ann"), "{refusal}");
        assert_eq!(vault.tokens(key), ["access-ann", "refresh-ann"]);
    }

    #[test]
    fn a_late_refresh_cannot_undo_a_disconnect() {
        let vault = TestVault::new();
        let account = vault.connect("ann");
        vault.disconnect(account.key).unwrap();
        assert!(!vault.save_refreshed(account.key, account.generation, &tokens("late")).unwrap());
        assert!(!vault.account(account.key).unwrap().has_refresh_token);
    }

    #[test]
    fn a_refresh_that_ends_after_a_pause_is_kept() {
        let vault = TestVault::new();
        let account = vault.connect("ann");
        vault.pause(account.key).unwrap();
        assert!(vault.save_refreshed(account.key, account.generation, &tokens("next")).unwrap());
        assert_eq!(vault.account(account.key).unwrap().status, AccountStatus::Inactive);
        assert_eq!(vault.tokens(account.key), ["access-next", "refresh-next"]);
    }

    #[test]
    fn a_ciphertext_moved_to_another_row_fails_to_decrypt() {
        let vault = TestVault::new();
        let (_, bob) = (vault.connect("ann"), vault.connect("bob"));
        vault.execute(
            "UPDATE accounts SET access_token_sealed = (SELECT access_token_sealed FROM accounts WHERE id = 1)",
        );
        let (_, secrets) = vault.account_with_secrets(bob.key).unwrap();
        assert!(matches!(secrets.access_token, Err(VaultError::Damaged)));
        assert_eq!(secrets.refresh_token.unwrap().unwrap().expose(), "refresh-bob");
    }

    #[test]
    fn another_organisation_sees_nothing() {
        let vault = TestVault::new();
        let account = vault.connect("ann");
        vault.execute(
            "INSERT INTO organizations VALUES (2, 'other'); INSERT INTO users (id, organization_id, name, role) VALUES (2, 2, 'other', 'owner')",
        );
        let other = Scope { organization: 2, user: 2 };
        assert!(vault.accounts(other).unwrap().is_empty());
        assert!(vault.account_with_secrets(AccountKey { scope: other, ..account.key }).is_err());
        assert!(
            vault.save_grant(Scope { organization: 2, user: 1 }, &grant("ann")).is_err(),
            "the schema refuses a mixed scope"
        );
    }
}
