//! What is due when, for every account, and the loop that starts it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use lanyard_vault::{AccountKey, AccountRow, Work};
use parking_lot::Mutex;
use tokio::sync::{Notify, Semaphore};

use crate::clock::Reading;
use crate::daemon::Daemon;

/// Jobs of one kind for one provider that may be in their first moments at once.
const STARTING_JOBS: usize = 4;
/// After this long a job counts as slow, and lets another start.
const SLOW_AFTER: Duration = Duration::from_secs(2);
/// The bound on those jobs, slow ones included.
const RUNNING_JOBS: usize = 32;

type Job = (AccountKey, Work);

#[derive(Default)]
pub(crate) struct Schedule {
    queue: Mutex<Queue>,
    gates: Mutex<HashMap<(String, Work), Arc<Gate>>>,
    changed: Notify,
}

#[derive(Default)]
struct Queue {
    by_time: BTreeSet<(Timestamp, Job)>,
    by_job: HashMap<Job, Timestamp>,
    /// Taken from the queue and not finished. Each plans its account again when it ends.
    started: BTreeSet<Job>,
}

struct Gate {
    starting: Semaphore,
    running: Semaphore,
    /// Refreshes at the provider, also those that callers set off.
    exchanging: Arc<Semaphore>,
}

impl Schedule {
    fn set(&self, job: Job, at: Option<Timestamp>) {
        let mut queue = self.queue.lock();
        if let Some(before) = queue.by_job.remove(&job) {
            queue.by_time.remove(&(before, job));
        }
        if let Some(at) = at.filter(|_| !queue.started.contains(&job)) {
            queue.by_job.insert(job, at);
            queue.by_time.insert((at, job));
            if queue.by_time.first() == Some(&(at, job)) {
                self.changed.notify_one();
            }
        }
    }

    /// The first job if it is due, or else when one will be.
    fn take_due(&self, now: Timestamp) -> Result<Job, Option<Timestamp>> {
        let mut queue = self.queue.lock();
        let (at, job) = *queue.by_time.first().ok_or(None)?;
        if at > now {
            return Err(Some(at));
        }
        queue.by_time.pop_first();
        queue.by_job.remove(&job);
        queue.started.insert(job);
        Ok(job)
    }

    /// Waits until one more refresh may go to this provider.
    pub(crate) async fn turn_to_refresh(&self, provider: &str) -> impl Send + use<> {
        self.gate(provider, Work::Refresh).exchanging.clone().acquire_owned().await
    }

    fn gate(&self, provider: &str, work: Work) -> Arc<Gate> {
        let new = || {
            Arc::new(Gate {
                starting: Semaphore::new(STARTING_JOBS),
                running: Semaphore::new(RUNNING_JOBS),
                exchanging: Semaphore::new(RUNNING_JOBS).into(),
            })
        };
        self.gates.lock().entry((provider.to_owned(), work)).or_insert_with(new).clone()
    }
}

impl Daemon {
    pub(crate) fn plan(&self, account: &AccountRow) {
        if self.vault.is_locked() {
            return;
        }
        if self.undo_wrong_expiry(account) {
            return;
        }
        let now = Timestamp::now();
        self.schedule.set((account.key, Work::Refresh), self.next_token_work(account, now));
        self.schedule.set((account.key, Work::Sync), self.next_sync(account, now));
        self.raise_due_alert(account, now);
        self.plan_subscriptions(account);
    }

    pub(crate) fn plan_all(&self) {
        let planned = self.on_disk(|vault| {
            vault.scopes()?.into_iter().try_for_each(|scope| {
                vault.accounts(scope).map(|accounts| accounts.iter().for_each(|account| self.plan(account)))
            })
        });
        if let Err(error) = planned {
            tracing::error!("{error}");
        }
    }

    /// Brings an account's next sync forward to now.
    pub(crate) fn sync_soon(&self, account: &AccountRow) {
        self.slots.of(account.key).state().sync_wanted = true;
        self.plan(account);
    }
}

pub(crate) async fn run(daemon: Arc<Daemon>) {
    let mut before = Reading::now();
    loop {
        let now = Reading::now();
        if now.jump_since(before) < SignedDuration::from_secs(-30) {
            // The clock was set back, which puts every plan and retry too far ahead.
            daemon.slots.each(|slot| slot.state().forget_failures());
            daemon.plan_all();
        }
        before = now;
        match daemon.schedule.take_due(Timestamp::now()) {
            Ok(job) => drop(tokio::spawn(run_job(daemon.clone(), job))),
            Err(next) => drop(daemon.clock.sleep(next, &daemon.schedule.changed).await),
        }
    }
}

async fn run_job(daemon: Arc<Daemon>, job @ (key, work): Job) {
    if let Ok(account) = daemon.vault.account(key) {
        let gate = daemon.schedule.gate(&account.provider, work);
        let _running = gate.running.acquire().await;
        let starting = gate.starting.acquire().await;
        // Boxed, so that jobs that wait at the gate stay small.
        let mut task = Box::pin(async {
            match work {
                Work::Refresh => daemon.do_due_token_work(key).await,
                Work::Sync => daemon.sync_if_due(key).await,
            }
        });
        if tokio::time::timeout(SLOW_AFTER, &mut task).await.is_err() {
            drop(starting);
            task.await;
        }
    }
    daemon.schedule.queue.lock().started.remove(&job);
    if let Ok(account) = daemon.vault.account(key) {
        daemon.plan(&account);
    }
}
