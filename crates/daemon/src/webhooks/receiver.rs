//! The listener: verify, store, commit, and only then answer.

use std::io;
use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use lanyard_protocol::record::Subject;
use lanyard_protocol::{MAX_WEBHOOK_BYTES, Secret, SubscriptionState, clock, text};
use lanyard_providers::webhook::{Answer, Delivery, Notification, Scheme, Verified};
use lanyard_vault::{Arrival, Room, SubscriptionRow};
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::Webhooks;
use crate::http::{Listening, Peer, receive_body, serve_peer};
use crate::runtime::blocking;

const MOST_QUEUED: u32 = 100_000;
const MOST_QUEUED_BYTES: i64 = 256 << 20;
/// Measuring a long queue is slow, so the room is counted down in between.
const MEASURING_GAP: Duration = Duration::from_secs(1);
/// Past this, a flood of them must not become one of events for the window.
const REFUSALS_TOLD_SINGLY: u64 = 20;
const LONGEST_EVENT_ID: usize = 128;
/// Closing with a refused body unread resets the connection, and the sender then misses its 413.
const LINGER: Duration = Duration::from_secs(2);

#[derive(Deserialize)]
struct Place {
    provider: String,
    subscription: Option<String>,
}

fn refuse(status: u16, reason: &str) -> Response {
    (StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_REQUEST), format!("{reason}\n")).into_response()
}

fn try_later(reason: &str) -> Response {
    ([(header::RETRY_AFTER, "30")], refuse(503, reason)).into_response()
}

/// A challenge is the sender's own text, which no browser may take for a page.
fn answer(Answer { headers, body }: Answer) -> Response {
    ([(header::CONTENT_TYPE, "text/plain"), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")], headers, body).into_response()
}

async fn receive(State(webhooks): State<Arc<Webhooks>>, Path(place): Path<Place>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let body = match receive_body(body, MAX_WEBHOOK_BYTES).await {
        Ok(body) => body,
        Err(error) => return refuse(error.code.http_status(), &error.message),
    };
    let rows = match place.subscription.as_deref() {
        // This one may wait behind a search, and must not hold up other requests meanwhile.
        None => blocking(|| webhooks.vault.subscriptions_at(&place.provider, None)),
        id => webhooks.vault.subscriptions_at(&place.provider, id),
    };
    let rows = match rows {
        Ok(rows) if !webhooks.vault.is_locked() => rows,
        _ => return try_later("The receiver is not ready."),
    };
    let settings = webhooks.settings.get();
    let mut schemes = settings
        .providers
        .entries()
        .filter_map(|(id, entry)| Some((id, entry.provider.as_ref().ok()?.connector.webhooks()?)));
    let Some((_, scheme)) = schemes.find(|(id, scheme)| scheme.path() == place.provider || *id == place.provider)
    else {
        return refuse(404, "There is no such provider.");
    };
    let delivery = Delivery {
        headers: &parts.headers,
        query: parts.uri.query().unwrap_or_default(),
        body: &body,
        now: clock::now(),
    };
    let rows: Vec<SubscriptionRow> = rows
        .into_iter()
        .filter(|row| row.standing.state != SubscriptionState::Off && row.scheme == scheme.path())
        .collect();

    if let Some(greeting) = scheme.greeting(&delivery) {
        return match greeting.secret {
            Some(secret) if !webhooks.take_secret(rows.into_iter().find(|_| place.subscription.is_some()), &secret) => {
                refuse(scheme.refusal_status(), "No subscription is being made at this address.")
            }
            _ => answer(greeting.answer),
        };
    }
    if rows.is_empty() && place.subscription.is_some() {
        return refuse(404, "There is no such subscription.");
    }
    let response = webhooks.accept(scheme, &delivery, rows).await;
    if let Some(Peer::Network { trust, .. }) = parts.extensions.get().filter(|_| response.status().is_success()) {
        trust.earn();
    }
    response
}

impl Webhooks {
    pub(super) async fn write_arrivals(self: Arc<Self>) {
        let (mut room, mut measured) = (Room::default(), Instant::now());
        loop {
            self.intake.arrived.notified().await;
            let (arrivals, reports): (Vec<_>, Vec<_>) =
                std::mem::take(&mut *self.intake.waiting.lock()).into_iter().unzip();
            if arrivals.is_empty() {
                continue;
            }
            let may_not_fit = room.events < arrivals.iter().map(|arrival| arrival.events.len() as i64).sum()
                || room.bytes < arrivals.iter().map(|arrival| arrival.payload.len() as i64).sum();
            let stored = blocking(|| {
                if may_not_fit || measured.elapsed() > MEASURING_GAP {
                    let events =
                        self.settings.get().config.webhooks.max_queued.map_or(MOST_QUEUED, NonZeroU32::get).into();
                    (room, measured) =
                        (self.vault.queue_room(Room { events, bytes: MOST_QUEUED_BYTES })?, Instant::now());
                }
                self.vault.enqueue(&arrivals, &mut room)
            });
            let stored = stored.inspect_err(|error| tracing::warn!("webhook events cannot be stored: {error}"));
            for (report, stored) in reports.into_iter().zip(stored.unwrap_or_default()) {
                let _ = report.send(stored);
            }
            self.processor.wake();
        }
    }

    pub(super) fn listen(self: Arc<Self>, address: SocketAddr) -> io::Result<Listening> {
        let router = Router::new()
            .route("/api/webhooks/{provider}", post(receive))
            .route("/api/webhooks/{provider}/{subscription}", post(receive))
            .with_state(self);
        Listening::start(address, move |stream, address, trust| {
            let router = router.clone();
            async move {
                let unread = serve_peer(stream, router, Some(Peer::Network { address, trust })).await;
                let _ = tokio::time::timeout(LINGER, unread.ended()).await;
            }
        })
    }

    fn take_secret(&self, row: Option<SubscriptionRow>, secret: &Secret) -> bool {
        let Some(mut row) = row.filter(|row| self.intake.stop_expecting(row)) else { return false };
        if row.target.is_none() {
            row.standing.state = SubscriptionState::Active;
        }
        let saved = blocking(|| self.vault.save_subscription(&row, Some(secret)));
        self.webhooks_changed(row.account);
        saved.is_ok()
    }

    /// An app has one URL and one secret for all its accounts, so several subscriptions may verify.
    async fn accept(&self, scheme: &dyn Scheme, delivery: &Delivery<'_>, rows: Vec<SubscriptionRow>) -> Response {
        let mut verdict = Err("No subscription has this signature.");
        // Among several, nothing says which one a refused delivery was meant for.
        let only = if let [row] = &rows[..] { Some((row.public_id.clone(), row.account)) } else { None };
        for row in rows {
            let verified = row.secret.as_ref().map(|secret| scheme.verify(delivery, secret));
            if matches!(verified, Some(Ok(_))) && self.intake.refused.lock().remove(&row.public_id).is_some() {
                self.webhooks_changed(row.account);
            }
            match verified {
                Some(Ok(Verified::Answer(reply))) => return answer(reply),
                Some(Ok(Verified::Notifications(notifications))) => {
                    let events: Vec<_> = notifications
                        .into_iter()
                        .map(|Notification { id, cue, subject }| (storable(id), cue, subject.filter(Subject::is_small)))
                        .collect();
                    if !events.is_empty()
                        && !self
                            .intake
                            .store(Arrival { subscription: row, events, payload: delivery.body.to_vec() })
                            .await
                    {
                        return try_later("The queue has no room.");
                    }
                    verdict = Ok(());
                }
                Some(Err(reason)) => verdict = verdict.map_err(|_| reason),
                None => {}
            }
        }
        if let (Err(reason), Some((id, account))) = (verdict, only) {
            let count = self.intake.count_refusal(&id, reason);
            if count <= REFUSALS_TOLD_SINGLY || count.is_power_of_two() {
                self.webhooks_changed(account);
            }
        }
        verdict.map_or_else(|reason| refuse(scheme.refusal_status(), reason), |()| StatusCode::OK.into_response())
    }
}

/// An id is listed, so one that is long or odd is replaced by its hash.
fn storable(id: String) -> String {
    if id.len() <= LONGEST_EVENT_ID && text::one_line(&id) == id { id } else { hex::encode(Sha256::digest(id)) }
}
