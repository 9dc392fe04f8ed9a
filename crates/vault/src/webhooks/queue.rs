//! The durable queue of webhook events.

use jiff::Timestamp;
use lanyard_protocol::{Cue, WebhookEvent, WebhookEventState};
use rusqlite::{OptionalExtension, params};

use super::SubscriptionRow;
use crate::database::{Columns, millis, now, to_json};
use crate::envelope::Binding;
use crate::{AccountKey, Result, Scope, Vault};

/// Spelled as in the index, so that SQLite uses it.
const QUEUED: &str = "state IN ('pending', 'processing')";
const OF_ACCOUNT: &str = "subscription_id IN (SELECT id FROM subscriptions WHERE account_id = ?1)";

/// One verified delivery for one subscription.
pub struct Arrival {
    pub subscription: SubscriptionRow,
    pub events: Vec<(String, Cue)>,
    pub payload: Vec<u8>,
}

#[derive(Clone, Copy)]
pub struct QueueLimits {
    pub events: u32,
    pub bytes: u32,
}

impl Vault {
    /// Stores arrivals in one commit, and drops repeats. Gives whether each found room.
    pub fn enqueue(&self, arrivals: &[Arrival], limits: QueueLimits) -> Result<Vec<bool>> {
        self.write(|transaction, keys| {
            let size = format!("SELECT count(*), coalesce(sum(bytes), 0) FROM webhook_events WHERE {QUEUED}");
            let (mut count, mut bytes): (i64, i64) = transaction.prepare_cached(&size)?.query_row([], |row| Ok((row.get(0)?, row.get(1)?)))?;
            let mut known = transaction.prepare_cached("SELECT 1 FROM webhook_events WHERE subscription_id = ? AND event_id = ?")?;
            // The subscription may have been removed since the delivery was verified.
            let mut insert = transaction.prepare_cached(
                "INSERT INTO webhook_events (organization_id, subscription_id, event_id, cue, state, received_at, next_attempt_at, bytes)
                 SELECT organization_id, id, ?3, ?4, 'pending', ?5, ?5, ?6 FROM subscriptions WHERE id = ?1 AND public_id = ?2 RETURNING id",
            )?;
            let mut store = transaction.prepare_cached("UPDATE webhook_events SET payload_sealed = ? WHERE id = ?")?;
            let mut admit = |Arrival { subscription, events, payload }: &Arrival| {
                // A delivery's events share its payload, which the first of them holds.
                let (has_room, mut payload) = (count < limits.events.into() && bytes < limits.bytes.into(), Some(payload));
                for (event_id, cue) in events {
                    if known.exists(params![subscription.id, event_id])? {
                        continue;
                    } else if !has_room {
                        return Ok(false);
                    }
                    let size = payload.map_or(0, Vec::len) as i64;
                    let values = params![subscription.id, subscription.public_id, event_id, cue.as_str(), now(), size];
                    if let Some((row, payload)) = insert.query_row(values, |row| row.get(0)).optional()?.zip(payload.take()) {
                        let binding = Binding { table: "webhook_events", column: "payload_sealed", organization: subscription.account.scope.organization, row };
                        store.execute(params![keys.seal_bytes(binding, payload), row])?;
                    }
                    (count, bytes) = (count + 1, bytes + size);
                }
                Ok(true)
            };
            arrivals.iter().map(&mut admit).collect()
        })
    }

    /// Each account that has work queued, and when that is due. What a crash left processing is due now.
    pub fn queued_accounts(&self) -> Result<Vec<(AccountKey, Timestamp)>> {
        let reader = self.list_reader.lock();
        let mut query = reader.prepare_cached(&format!(
            "SELECT account_id, accounts.organization_id, user_id, min(due) FROM
                (SELECT subscription_id, min(iif(state = 'pending', next_attempt_at, 0)) AS due FROM webhook_events WHERE {QUEUED} GROUP BY subscription_id)
             JOIN subscriptions ON subscriptions.id = subscription_id JOIN accounts ON accounts.id = account_id GROUP BY account_id"
        ))?;
        let rows = query.query_map([], |row| {
            let mut columns = Columns::of(row);
            let key = AccountKey {
                id: columns.value()?,
                scope: Scope { organization: columns.value()?, user: columns.value()? },
            };
            Ok((key, columns.time()?.unwrap_or_default()))
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    /// Marks an account's due events as processing, and gives what they call for, by subscription.
    pub fn claim_events(&self, key: AccountKey) -> Result<Vec<(String, Cue)>> {
        self.write(|transaction, _| {
            let claim = format!("UPDATE webhook_events SET state = 'processing' WHERE {OF_ACCOUNT} AND {QUEUED} AND next_attempt_at <= ?2");
            transaction.execute(&claim, [key.id, now()])?;
            let mut cues = transaction.prepare(&format!(
                "SELECT DISTINCT (SELECT public_id FROM subscriptions WHERE id = subscription_id), cue FROM webhook_events
                 WHERE {OF_ACCOUNT} AND {QUEUED} AND state = 'processing'"
            ))?;
            let rows = cues.query_map([key.id], |row| Ok((row.get(0)?, Cue::from_word(&row.get::<_, String>(1)?).unwrap_or(Cue::Sync))))?;
            Ok(rows.collect::<rusqlite::Result<_>>()?)
        })
    }

    pub fn complete_events(&self, key: AccountKey) -> Result<()> {
        let sql = format!(
            "UPDATE webhook_events SET state = 'completed', attempts = attempts + 1, next_attempt_at = NULL, error = NULL, payload_sealed = NULL
             WHERE {OF_ACCOUNT} AND {QUEUED} AND state = 'processing'"
        );
        self.write(|transaction, _| Ok(transaction.execute(&sql, [key.id]).map(drop)?))
    }

    /// Puts the claimed events back for `retry_at`, and counts those that have had their last retry.
    pub fn fail_events(&self, key: AccountKey, error: &str, retries: u32, retry_at: Timestamp) -> Result<usize> {
        let sql = format!(
            "UPDATE webhook_events SET state = iif(attempts < ?3, 'pending', 'failed'), next_attempt_at = iif(attempts < ?3, ?4, NULL),
                attempts = attempts + 1, error = ?2
             WHERE {OF_ACCOUNT} AND {QUEUED} AND state = 'processing' RETURNING state = 'failed'"
        );
        self.write(|transaction, _| {
            let mut update = transaction.prepare(&sql)?;
            let given_up: Vec<bool> = update
                .query_map(params![key.id, error, retries, millis(retry_at)], |row| row.get(0))?
                .collect::<rusqlite::Result<_>>()?;
            Ok(given_up.into_iter().filter(|given_up| *given_up).count())
        })
    }

    /// Queues these accounts' failed events again, or just the one with `id`, and counts them.
    pub fn retry_events(&self, accounts: &[AccountKey], id: Option<i64>) -> Result<usize> {
        let sql = format!(
            "UPDATE webhook_events SET state = 'pending', attempts = 0, next_attempt_at = ?2 WHERE {OF_ACCOUNT} AND state = 'failed' AND id = coalesce(?3, id)"
        );
        self.write(|transaction, _| {
            accounts.iter().map(|key| Ok(transaction.prepare_cached(&sql)?.execute(params![key.id, now(), id])?)).sum()
        })
    }

    /// Forgets the completed events that arrived before then. Failed ones stay for a retry.
    pub fn expire_events(&self, before: Timestamp) -> Result<()> {
        let sql = "DELETE FROM webhook_events WHERE subscription_id IN (SELECT id FROM subscriptions) AND received_at < ? AND state = 'completed'";
        self.write(|transaction, _| Ok(transaction.execute(sql, [millis(before)]).map(drop)?))
    }

    /// Newest first.
    pub fn webhook_events(
        &self,
        accounts: &[AccountKey],
        state: Option<WebhookEventState>,
        limit: u32,
    ) -> Result<Vec<WebhookEvent>> {
        let reader = self.list_reader.lock();
        let mut query = reader.prepare_cached(
            "SELECT events.id, name, public_id, event_id, cue, state, attempts, received_at, next_attempt_at, error
             FROM webhook_events AS events CROSS JOIN subscriptions ON subscriptions.id = subscription_id CROSS JOIN accounts ON accounts.id = account_id
             WHERE account_id IN (SELECT value FROM json_each(?)) AND state = coalesce(?, state) ORDER BY events.id DESC LIMIT ?",
        )?;
        let ids: Vec<i64> = accounts.iter().map(|key| key.id).collect();
        let rows = query.query_map(params![to_json(&ids)?, state.map(WebhookEventState::as_str), limit], |row| {
            let mut columns = Columns::of(row);
            Ok(WebhookEvent {
                id: columns.value()?,
                account: columns.value()?,
                subscription: columns.value()?,
                event_id: columns.value()?,
                cue: columns.word(Cue::from_word)?.unwrap_or(Cue::Sync),
                state: columns.word(WebhookEventState::from_word)?.unwrap_or(WebhookEventState::Failed),
                attempts: columns.value()?,
                received_at: columns.time()?.unwrap_or_default(),
                next_attempt_at: columns.time()?,
                error: columns.value()?,
            })
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }
}
