//! What is due when, for one kind of work, and the loop that starts it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use derive_new::new;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::clock;
use lanyard_vault::{AccountKey, AccountRow, Vault};
use parking_lot::Mutex;
use tokio::sync::{Notify, Semaphore, watch};

use super::changes::{Changes, Subscriber};
use super::retries::Retries;
use super::time::{Clock, Reading};

/// Jobs of one kind for one provider that may be in their first moments at once.
const STARTING_JOBS: usize = 4;
/// After this long a job counts as slow, and lets another start.
const SLOW_AFTER: Duration = Duration::from_secs(2);
/// The bound on those jobs, slow ones included.
const RUNNING_JOBS: usize = 32;

/// A component that has work to do for each account from time to time.
pub(crate) trait Worker: Send + Sync + 'static {
    fn schedule(&self) -> &Schedule;
    /// It may be in the past.
    fn next_work(&self, account: &AccountRow, now: Timestamp) -> Option<Timestamp>;
    fn do_due_work(self: &Arc<Self>, key: AccountKey) -> impl Future<Output = ()> + Send;
    fn each_retries(&self, act: impl Fn(&Retries));
    fn forget(&self, key: AccountKey);
}

#[derive(new)]
pub(crate) struct Schedule {
    vault: Arc<Vault>,
    clock: Arc<Clock>,
    #[new(value = "changes.subscribe()")]
    subscriber: Arc<Subscriber>,
    changes: Arc<Changes>,
    #[new(default)]
    queue: Mutex<Queue>,
    /// By provider.
    #[new(default)]
    limits: Mutex<HashMap<String, Arc<JobLimit>>>,
    #[new(default)]
    first_changed: Notify,
}

#[derive(Default)]
struct Queue {
    by_time: BTreeSet<(Timestamp, AccountKey)>,
    by_account: HashMap<AccountKey, Timestamp>,
    /// Taken from the queue and not finished. Each is planned again when it ends.
    started: BTreeSet<AccountKey>,
}

struct JobLimit {
    starting: Semaphore,
    running: Semaphore,
    /// Requests at the provider, also those that callers set off.
    requesting: Arc<Semaphore>,
}

impl Schedule {
    pub(crate) fn plan_again(&self, key: AccountKey) {
        self.subscriber.note(key);
    }

    /// Waits until one more request may go to this provider.
    pub(crate) async fn turn_at(&self, provider: &str) -> impl Send + use<> {
        self.limit(provider).requesting.clone().acquire_owned().await
    }

    fn set(&self, key: AccountKey, at: Option<Timestamp>) {
        let mut queue = self.queue.lock();
        if let Some(before) = queue.by_account.remove(&key) {
            queue.by_time.remove(&(before, key));
        }
        if let Some(at) = at.filter(|_| !queue.started.contains(&key)) {
            queue.by_account.insert(key, at);
            queue.by_time.insert((at, key));
            if queue.by_time.first() == Some(&(at, key)) {
                self.first_changed.notify_one();
            }
        }
    }

    /// The first job if it is due, or else when one will be.
    fn take_due(&self, now: Timestamp) -> Result<AccountKey, Option<Timestamp>> {
        let mut queue = self.queue.lock();
        let (at, key) = *queue.by_time.first().ok_or(None)?;
        if at > now {
            return Err(Some(at));
        }
        queue.by_time.pop_first();
        queue.by_account.remove(&key);
        queue.started.insert(key);
        Ok(key)
    }

    fn limit(&self, provider: &str) -> Arc<JobLimit> {
        let new = || {
            Arc::new(JobLimit {
                starting: Semaphore::new(STARTING_JOBS),
                running: Semaphore::new(RUNNING_JOBS),
                requesting: Semaphore::new(RUNNING_JOBS).into(),
            })
        };
        self.limits.lock().entry(provider.to_owned()).or_insert_with(new).clone()
    }
}

/// Plans each account whenever it changes, and starts its work when that is due.
pub(crate) async fn run_schedule(worker: Arc<impl Worker>, mut new_settings: watch::Receiver<()>) {
    let schedule = worker.schedule();
    let planning = schedule.subscriber.follow(|key, account| match account {
        Some(account) => schedule.set(key, worker.next_work(account, clock::now())),
        None => worker.forget(key),
    });
    let following_settings = async {
        while new_settings.changed().await.is_ok() {
            // The change may be the mending of what failed.
            worker.each_retries(Retries::retry_if_mendable);
            schedule.changes.all();
        }
    };
    let starting = async {
        let mut before = Reading::now();
        loop {
            let now = Reading::now();
            if now.jump_since(before) < SignedDuration::from_secs(-30) {
                // The clock was set back, which puts every plan and retry too far ahead.
                worker.each_retries(Retries::clear);
                schedule.changes.all();
            }
            before = now;
            match schedule.take_due(clock::now()) {
                Ok(key) => drop(tokio::spawn(run_job(worker.clone(), key))),
                Err(next) => drop(schedule.clock.sleep(next, &schedule.first_changed).await),
            }
        }
    };
    tokio::join!(planning, following_settings, starting);
}

async fn run_job(worker: Arc<impl Worker>, key: AccountKey) {
    let schedule = worker.schedule();
    if let Ok(account) = schedule.vault.account(key) {
        let limit = schedule.limit(&account.provider);
        let _running = limit.running.acquire().await;
        let starting = limit.starting.acquire().await;
        // Boxed, so that jobs that wait for their turn stay small.
        let mut task = Box::pin(worker.do_due_work(key));
        if tokio::time::timeout(SLOW_AFTER, &mut task).await.is_err() {
            drop(starting);
            task.await;
        }
    }
    schedule.queue.lock().started.remove(&key);
    schedule.plan_again(key);
}
