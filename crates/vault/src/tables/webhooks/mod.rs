//! Webhook subscriptions.

mod queue;

use jiff::Timestamp;
use lanyard_protocol::{Secret, SubscriptionState};
pub use queue::{Arrival, Backlog, Room};
use rusqlite::{Connection, Params, params};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::crypto::envelope::Binding;
use crate::db::{Columns, to_json};
use crate::{AccountKey, Result, UserRef, Vault, VaultError};

/// Stored as JSON, so fields are only ever added.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SubscriptionStatus {
    pub state: SubscriptionState,
    /// The user named its target, so it stays when the provider does not list that.
    pub chosen: bool,
    /// The URL that the provider was given.
    pub url: String,
    /// What the provider knows it by; null while it does not exist there.
    pub remote: Value,
    pub expires_at: Option<Timestamp>,
    pub check_at: Option<Timestamp>,
    pub last_error: Option<String>,
}

#[derive(Clone, Debug)]
pub struct SubscriptionRow {
    id: i64,
    pub account: AccountKey,
    pub account_name: String,
    pub provider: String,
    pub public_id: String,
    pub scheme: String,
    pub target: Option<String>,
    pub standing: SubscriptionStatus,
    pub last_event_at: Option<Timestamp>,
    /// `None` while the vault is locked, and before a greeting has brought one.
    pub secret: Option<Secret>,
}

fn binding(account: AccountKey, row: i64) -> Binding<'static> {
    Binding::new("subscriptions", "secret_sealed", account.scope.organization, row)
}

impl Vault {
    fn select_subscriptions(
        &self,
        reader: &parking_lot::Mutex<Connection>,
        condition: &str,
        values: impl Params,
    ) -> Result<Vec<SubscriptionRow>> {
        let keys = self.keys.read();
        let reader = reader.lock();
        let mut query = reader.prepare_cached(&format!(
            "SELECT hooks.id, account_id, hooks.organization_id, user_id, name, provider, public_id, scheme, target, standing,
                (SELECT max(received_at) FROM webhook_events WHERE subscription_id = hooks.id), secret_sealed
             FROM subscriptions AS hooks JOIN accounts ON accounts.id = account_id WHERE {condition} ORDER BY hooks.id"
        ))?;
        let rows = query.query_map(values, |row| {
            let mut columns = Columns::of(row);
            let id = columns.value()?;
            let account = AccountKey {
                id: columns.value()?,
                scope: UserRef { organization: columns.value()?, user: columns.value()? },
            };
            Ok(SubscriptionRow {
                id,
                account,
                account_name: columns.value()?,
                provider: columns.value()?,
                public_id: columns.value()?,
                scheme: columns.value()?,
                target: columns.value()?,
                standing: columns.json()?,
                last_event_at: columns.time()?,
                secret: columns
                    .value::<Option<Vec<u8>>>()?
                    .and_then(|sealed| keys.data_keys().ok()?.open(binding(account, id), &sealed).ok()),
            })
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    /// The organisation's.
    pub fn subscriptions(&self, scope: UserRef) -> Result<Vec<SubscriptionRow>> {
        self.select_subscriptions(&self.list_reader, "hooks.organization_id = ?", [scope.organization])
    }

    pub fn subscriptions_of(&self, key: AccountKey) -> Result<Vec<SubscriptionRow>> {
        self.select_subscriptions(
            &self.token_reader,
            "hooks.organization_id = ? AND account_id = ?",
            [key.scope.organization, key.id],
        )
    }

    /// Those that a delivery to this path may be for. It has no scope: the subscription decides that.
    pub fn subscriptions_at(&self, provider: &str, public_id: Option<&str>) -> Result<Vec<SubscriptionRow>> {
        match public_id {
            Some(id) => self.select_subscriptions(
                &self.token_reader,
                "?1 IN (scheme, provider) AND public_id = ?2",
                [provider, id],
            ),
            None => self.select_subscriptions(&self.list_reader, "?1 IN (scheme, provider)", [provider]),
        }
    }

    pub fn add_subscription(
        &self,
        key: AccountKey,
        scheme: &str,
        target: Option<&str>,
        standing: &SubscriptionStatus,
        secret: Option<&Secret>,
    ) -> Result<SubscriptionRow> {
        let id: i64 = self.write(|transaction, keys| {
            let id = transaction.query_row(
                "INSERT INTO subscriptions (organization_id, account_id, public_id, scheme, target, standing)
                 VALUES (?, ?, lower(hex(randomblob(12))), ?, ?, ?) RETURNING id",
                params![key.scope.organization, key.id, scheme, target, to_json(standing)?],
                |row| row.get(0),
            )?;
            let sealed = secret.map(|secret| keys.seal(binding(key, id), secret));
            transaction.execute("UPDATE subscriptions SET secret_sealed = ? WHERE id = ?", params![sealed, id])?;
            Ok(id)
        })?;
        self.select_subscriptions(&self.token_reader, "hooks.id = ?", [id])?.pop().ok_or(VaultError::NoAccount)
    }

    /// Stores its standing, and a new secret if there is one.
    pub fn save_subscription(&self, row: &SubscriptionRow, secret: Option<&Secret>) -> Result<()> {
        self.write(|transaction, keys| {
            let sealed = secret.map(|secret| keys.seal(binding(row.account, row.id), secret));
            let sql = "UPDATE subscriptions SET standing = ?, secret_sealed = coalesce(?, secret_sealed) WHERE id = ? AND public_id = ?";
            Ok(transaction.execute(sql, params![to_json(&row.standing)?, sealed, row.id, row.public_id]).map(drop)?)
        })
    }

    /// With its events.
    pub fn delete_subscription(&self, row: &SubscriptionRow) -> Result<()> {
        let sql = "DELETE FROM subscriptions WHERE id = ? AND public_id = ?";
        self.write(|transaction, _| Ok(transaction.execute(sql, params![row.id, row.public_id]).map(drop)?))
    }
}
