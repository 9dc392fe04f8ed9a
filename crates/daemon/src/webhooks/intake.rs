//! Deliveries on their way into the queue, and the greetings that are expected.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use lanyard_protocol::{RefusedDeliveries, clock};
use lanyard_vault::{Arrival, SubscriptionRow};
use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot};

#[derive(Default)]
pub(super) struct Intake {
    /// Deliveries wait here while the commit before theirs runs, and then share one.
    pub waiting: Mutex<Vec<(Arrival, oneshot::Sender<bool>)>>,
    pub arrived: Notify,
    /// The subscriptions that may take a secret from a greeting, and until when.
    pub greetable: Mutex<HashMap<String, Instant>>,
    /// By subscription. Kept in memory, since a stranger must not be able to cause a write.
    pub refused: Mutex<HashMap<String, RefusedDeliveries>>,
}

impl Intake {
    pub(super) fn expect_greeting(&self, row: &SubscriptionRow, within: Duration) {
        self.greetable.lock().insert(row.public_id.clone(), Instant::now() + within);
    }

    /// True once at most.
    pub(super) fn stop_expecting(&self, row: &SubscriptionRow) -> bool {
        self.greetable.lock().remove(&row.public_id).is_some_and(|until| Instant::now() < until)
    }

    /// Gives the count so far.
    pub(super) fn count_refusal(&self, id: &str, reason: &str) -> u64 {
        let mut refused = self.refused.lock();
        let count = refused.get(id).map_or(0, |so_far| so_far.count) + 1;
        refused.insert(id.into(), RefusedDeliveries { count, last_at: clock::now(), reason: reason.into() });
        count
    }

    pub(super) async fn store(&self, arrival: Arrival) -> bool {
        let (report, stored) = oneshot::channel();
        self.waiting.lock().push((arrival, report));
        self.arrived.notify_one();
        stored.await.unwrap_or(false)
    }
}
