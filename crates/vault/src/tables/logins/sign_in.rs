//! Storing a new login, and erasing one. This is the one place that decides which stored secrets survive.

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{AccountStatus, ActivityKind, SignInMethod};
use rusqlite::{Connection, params};

use super::target::{find_target, insert};
use super::{Login, spread_client_secret, write_tokens};
use crate::account::sealed::{ACCESS, CLIENT, REFRESH, REPLACED, SealedSecrets};
use crate::account::{ReplacedToken, ReplacedTokens, select_one, update};
use crate::db::to_json;
use crate::keys::DataKeys;
use crate::{AccountKey, AccountRow, Result, UserRef, Vault};

/// An account that has just been given a login.
#[derive(Debug)]
pub struct Saved {
    pub account: AccountRow,
    /// As it was, unless it is new.
    pub previous: Option<AccountRow>,
    /// It was another person's, or at another site, so what was synced for it is gone.
    pub starts_over: bool,
}

impl Vault {
    /// The account that saving this grant would change.
    pub fn target_of(&self, scope: UserRef, grant: &Login) -> Result<Option<AccountRow>> {
        find_target(&self.token_reader.lock(), scope, grant)
    }

    /// Creates the account, or updates the one that this grant is for.
    pub fn save_login(&self, scope: UserRef, grant: &Login) -> Result<Saved> {
        let saved = self.write_with_reserve(|transaction, keys| {
            save_login(transaction, keys, scope, grant, find_target(transaction, scope, grant)?)
        })?;
        self.record_activity(saved.account.key, ActivityKind::SignIn, Ok(None));
        Ok(saved)
    }

    /// Erases the tokens of `generation`, and keeps the rest. False when the account has had others since.
    /// The registered app stays, for a one-click reconnect, unless its secret is itself the credential.
    pub fn disconnect(&self, key: AccountKey, generation: i64) -> Result<bool> {
        let change = "status = 'disconnected', access_token_sealed = NULL, refresh_token_sealed = NULL,
            client_secret_sealed = iif(method = 'clientCredentials', NULL, client_secret_sealed),
            replaced_tokens_sealed = NULL, expires_at = NULL, refresh_expires_at = NULL, refresh_sent_at = NULL,
            last_error = NULL, failed_work = NULL, ended_by = NULL, generation = generation + 1";
        self.write_with_reserve(|transaction, _| {
            update(transaction, key, change, "generation = ?4", params![generation])
        })
    }
}

pub(super) fn save_login(
    connection: &Connection,
    keys: &DataKeys,
    scope: UserRef,
    grant: &Login,
    previous: Option<AccountRow>,
) -> Result<Saved> {
    let key = previous.as_ref().map_or_else(|| insert(connection, scope, grant), |account| Ok(account.key))?;
    let starts_over = match &previous {
        Some(previous) => retire(connection, keys, previous, grant)?,
        None => false,
    };

    let survivors = SealedSecrets::load(connection, key)?;
    let change = "status = iif(?11 AND status = 'inactive', status, 'active'), last_error = NULL, failed_work = NULL,
        alerted = NULL, ended_by = NULL, moved = FALSE, granted_at = ?3, name = coalesce(?4, name),
        provider_account_id = coalesce(?12, provider_account_id),
        identified = identified OR (?5 IS NOT NULL AND ?7 IS NOT NULL), label = coalesce(?6, label),
        method = coalesce(?7, method), metadata = json_patch(metadata, ?8),
        requested_scopes = iif(?7 IS NULL, requested_scopes, ?9), own_server = ?10,
        sync_parts = coalesce(?13, sync_parts), borrowed = ?14";
    let is_new_id = |id: &&String| previous.as_ref().is_some_and(|previous| previous.provider_account_id != **id);
    let values = params![
        grant.name,
        grant.account_id,
        grant.label,
        grant.method.map(SignInMethod::as_str),
        to_json(&grant.metadata)?,
        grant.requested_scopes.as_ref().map(to_json).transpose()?,
        grant.issuer.own_server,
        grant.keeps_pause,
        grant.account_id.as_ref().filter(is_new_id),
        grant.sync_parts.as_ref().map(to_json).transpose()?,
        grant.borrowed,
    ];
    update(connection, key, change, "TRUE", values)?;
    if previous.is_some() {
        survivors.reseal(keys, connection, keys)?;
    }
    write_tokens(connection, keys, key, &grant.tokens)?;

    if let Some(client) = &grant.client {
        let values = params![client.id, to_json(&grant.registration)?];
        update(connection, key, "client_id = ?4, registration = ?5", "TRUE", values)?;
        if client.secret.is_some() {
            SealedSecrets::load(connection, key)?.write(connection, keys, CLIENT, client.secret.as_ref())?;
            update(connection, key, "client_accepted = FALSE", "TRUE", &[])?;
            // Tokens that were added or imported say nothing of the secret that came with them.
            if grant.method.is_some() {
                spread_client_secret(connection, keys, &select_one(connection, key)?, &grant.issuer)?;
            }
        }
    }
    Ok(Saved { account: select_one(connection, key)?, previous, starts_over })
}

/// Erases what of the previous login must not serve the new one. True when that includes its synced items.
fn retire(connection: &Connection, keys: &DataKeys, previous: &AccountRow, grant: &Login) -> Result<bool> {
    let (key, secrets) = (previous.key, SealedSecrets::load(connection, previous.key)?);
    let mut metadata = previous.metadata.clone();
    metadata.extend(grant.metadata.clone());
    let same_site = grant.issuer.issued_to(previous, &metadata);
    let same_client = previous.client_id.as_ref().zip(grant.client.as_ref()).is_none_or(|(id, new)| *id == new.id);
    let other_person = is_other_person(previous, grant);

    let keeps_refresh_token = same_site && same_client && may_keep_refresh_token(previous, grant);
    // A token that has moved is the other computer's to revoke.
    let remembers_tokens = same_site && !other_person && !previous.moved;
    if remembers_tokens && let Some(token) = replaced_token(keys, &secrets, previous, grant, keeps_refresh_token) {
        let list = ReplacedTokens::from_stored(secrets.open(keys, REPLACED)).stored_with(token)?;
        secrets.write(connection, keys, REPLACED, Some(&list))?;
    }
    let survives = [
        (ACCESS, false),
        (REFRESH, keeps_refresh_token),
        (CLIENT, same_client && grant.issuer.takes_client_secret_of(previous, &metadata)),
        (REPLACED, remembers_tokens),
    ];
    for (column, survives) in survives {
        if !survives || secrets.open(keys, column).is_err() {
            secrets.write(connection, keys, column, None)?;
        }
    }
    update(connection, key, "refresh_expires_at = NULL", "refresh_token_sealed IS NULL", &[])?;

    if other_person || !same_site {
        update(connection, key, "login = login + 1", "TRUE", &[])?;
    }
    if other_person {
        let forget = "label = NULL, scopes = '[]', requested_scopes = NULL, import_mark = NULL, refresh_count = 0";
        update(connection, key, forget, "TRUE", &[])?;
    }
    // A site that was not named before is no other site, as far as the items go.
    let (was_at, is_at) = ((grant.issuer.site_of)(&previous.metadata), (grant.issuer.site_of)(&metadata));
    let other_site = was_at.iter().any(|(field, value)| is_at.get(field) != Some(value))
        || previous.own_server.is_some_and(|own| own != grant.issuer.own_server);
    if other_person || other_site {
        let start_over = "mirror_generation = mirror_generation + 1, item_count = 0, last_sync_at = NULL";
        update(connection, key, start_over, "TRUE", &[])?;
        connection.execute("DELETE FROM people WHERE account_id = ?", [key.id])?;
    }
    Ok(other_person || other_site)
}

/// A sign-in that gives an id to an account that had only its name is taken to be the same person's.
fn is_other_person(previous: &AccountRow, grant: &Login) -> bool {
    let had_no_id = !previous.identified && previous.provider_account_id == previous.name;
    grant.account_id.as_ref().is_some_and(|id| *id != previous.provider_account_id)
        && !(had_no_id && grant.method.is_some())
}

/// Some providers send a refresh token at the first consent only, and that one stays valid.
fn may_keep_refresh_token(previous: &AccountRow, grant: &Login) -> bool {
    // After a sign-in with no identity, the stored token could be another person's.
    let same_person =
        grant.account_id.as_ref().map_or(grant.method.is_none(), |id| *id == previous.provider_account_id);
    let interactive = !matches!(grant.method, Some(SignInMethod::Token | SignInMethod::ClientCredentials));
    same_person && interactive && previous.status != AccountStatus::Revoked && grant.tokens.refresh_token.is_none()
}

/// The tokens that the grant pushes out, if they may still work. They are not revoked now, because old and
/// new may be one grant at the provider.
fn replaced_token(
    keys: &DataKeys,
    secrets: &SealedSecrets,
    previous: &AccountRow,
    grant: &Login,
    keeps_refresh_token: bool,
) -> Option<ReplacedToken> {
    let open = |column| secrets.open(keys, column).ok().flatten();
    let refresh_token = open(REFRESH).filter(|token| Some(token) != grant.tokens.refresh_token.as_ref());
    let access_token = open(ACCESS).filter(|token| Some(token) != grant.tokens.access_token.as_ref());
    let was_issued_to_us = matches!(previous.method, Some(SignInMethod::Browser | SignInMethod::Device));
    let is_pushed_out =
        if previous.has_refresh_token { refresh_token.is_some() } else { was_issued_to_us && access_token.is_some() };
    (is_pushed_out && !keeps_refresh_token && !previous.status.needs_sign_in()).then(|| ReplacedToken {
        client: previous.client_id.clone().map(|id| OAuthClient { id, secret: open(CLIENT) }),
        access_token,
        refresh_token,
    })
}
