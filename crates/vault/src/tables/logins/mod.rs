//! Writing tokens: at a sign-in, after a refresh, and to erase them.
//!
//! Their commits touch no table but the accounts', so damage elsewhere in the file cannot cost a login.

mod import;
mod refresh;
mod sign_in;
mod target;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub use import::{Imported, ImportedRow};
use lanyard_protocol::record::{OAuthClient, Tokens};
use lanyard_protocol::{PartChoice, SignInMethod};
use rusqlite::{Connection, params};
use serde_json::{Map, Value};
pub use sign_in::Saved;

use crate::account::sealed::{ACCESS, CLIENT, REFRESH, SealedSecrets};
use crate::account::{select, update};
use crate::db::{millis, to_json};
use crate::keys::DataKeys;
use crate::{AccountKey, AccountRow, Result};

/// The outcome of a sign-in.
#[derive(Clone, Debug, Default)]
pub struct Login {
    pub provider: String,
    /// The provider's id for the account, when it is known.
    pub account_id: Option<String>,
    /// The name that the user asked for.
    pub name: Option<String>,
    /// The account that the user set out to reconnect.
    pub reconnects: Option<AccountKey>,
    /// It gets an account of its own, even where the same person has one.
    pub keeps_both: bool,
    /// A paused account stays so.
    pub keeps_pause: bool,
    pub label: Option<String>,
    pub method: Option<SignInMethod>,
    pub client: Option<OAuthClient>,
    /// How that client came to be, if Lanyard registered it itself.
    pub registration: Option<Value>,
    /// The token is another program's.
    pub borrowed: bool,
    pub requested_scopes: Option<Vec<String>>,
    /// `None` leaves the account's choice as it is.
    pub sync_parts: Option<PartChoice>,
    pub metadata: Map<String, Value>,
    pub tokens: Tokens,
    pub issuer: Issuer,
}

type SiteOf = dyn Fn(&Map<String, Value>) -> BTreeMap<String, String> + Send + Sync;

/// Where a provider sends an account's secrets, which only its manifest knows.
#[derive(Clone)]
pub struct Issuer {
    /// A server of the user's choosing, and not a built-in public service.
    pub own_server: bool,
    /// The values in an account's metadata that become part of an address.
    pub site_of: Arc<SiteOf>,
    /// Those values also decide where the client's secret is sent.
    pub signs_in_at_site: bool,
}

impl Default for Issuer {
    fn default() -> Self {
        Self { own_server: false, site_of: Arc::new(|_| BTreeMap::new()), signs_in_at_site: false }
    }
}

impl fmt::Debug for Issuer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Issuer").field("own_server", &self.own_server).finish_non_exhaustive()
    }
}

impl Issuer {
    /// Whether the account's secrets may go to the addresses that `metadata` leads to.
    pub fn issued_to(&self, account: &AccountRow, metadata: &Map<String, Value>) -> bool {
        account.own_server.is_none_or(|own| own == self.own_server)
            && (self.site_of)(&account.metadata) == (self.site_of)(metadata)
    }

    /// The same for its client secret, which some providers take at one address for all sites.
    pub fn takes_client_secret_of(&self, account: &AccountRow, metadata: &Map<String, Value>) -> bool {
        self.issued_to(account, if self.signs_in_at_site { metadata } else { &account.metadata })
    }
}

fn write_tokens(connection: &Connection, keys: &DataKeys, key: AccountKey, tokens: &Tokens) -> Result<()> {
    let secrets = SealedSecrets::load(connection, key)?;
    if let Some(token) = &tokens.access_token {
        secrets.write(connection, keys, ACCESS, Some(token))?;
        let change = "issued_at = ?4, expires_at = ?5, token_type = coalesce(?6, token_type)";
        let values = params![millis(tokens.issued_at), millis(tokens.expires_at), tokens.token_type];
        update(connection, key, change, "TRUE", values)?;
    }
    if let Some(token) = &tokens.refresh_token {
        secrets.write(connection, keys, REFRESH, Some(token))?;
    }
    let change = "generation = generation + 1, refresh_sent_at = NULL, scopes = coalesce(?6, scopes),
        refresh_expires_at = iif(?4, ?5, coalesce(?5, refresh_expires_at))";
    let scopes = tokens.scopes.as_ref().map(to_json).transpose()?;
    let values = params![tokens.refresh_token.is_some(), millis(tokens.refresh_expires_at), scopes];
    update(connection, key, change, "TRUE", values).map(drop)
}

/// A secret that was replaced at the provider is replaced for every account that uses the app at that site.
/// The provider must have accepted it, or one account's mistake would cost them all.
fn spread_client_secret(connection: &Connection, keys: &DataKeys, from: &AccountRow, issuer: &Issuer) -> Result<()> {
    update(connection, from.key, "client_accepted = TRUE", "TRUE", &[])?;
    let Ok(Some(secret)) = SealedSecrets::load(connection, from.key)?.open(keys, CLIENT) else { return Ok(()) };
    let condition = "AND provider = ? AND client_id = ? AND id != ? AND client_secret_sealed IS NOT NULL";
    let values = params![from.key.scope.organization, from.key.scope.user, from.provider, from.client_id, from.key.id];
    for other in select(connection, condition, values)? {
        let secrets = SealedSecrets::load(connection, other.key)?;
        // A row whose secret does not open may have been given another site behind our back.
        if issuer.takes_client_secret_of(&other, &from.metadata) && secrets.open(keys, CLIENT).is_ok() {
            secrets.write(connection, keys, CLIENT, Some(&secret))?;
            update(connection, other.key, "client_accepted = TRUE", "TRUE", &[])?;
        }
    }
    Ok(())
}
