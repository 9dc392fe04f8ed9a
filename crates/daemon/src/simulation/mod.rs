//! A seeded simulation of `tokens`, over a real vault and a model provider with single-use refresh tokens.
//!
//! `LANYARD_SIMULATED_REFRESHES` sets its length, and `LANYARD_SIMULATION_SEED` runs one seed alone.

mod cases;
mod machine;
mod provider;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use jiff::SignedDuration;
use lanyard_protocol::{AccountStatus, ErrorCode, clock};
use lanyard_vault::AccountKey;
use machine::{Disk, Machine, Running};
use provider::{Provider, Tally, Weather};

const ACCOUNTS: usize = 8;
const REFRESHES_A_SEED: u64 = 500;
const MOST_STOPS: u64 = 50;
const USUAL_REFRESHES: u64 = 2_000;

struct World {
    machine: Arc<Machine>,
    provider: Arc<Provider>,
    keys: Vec<AccountKey>,
}

/// Runs a seed for its number of refreshes. A broken promise is a panic.
fn simulate(seed: u64) -> Tally {
    fastrand::seed(seed);
    let machine = Machine::new();
    let provider = Arc::new(Provider::new(machine.clone(), ACCOUNTS));
    let mut world = World { machine: machine.clone(), provider: provider.clone(), keys: Vec::new() };
    while provider.tally().refreshes < REFRESHES_A_SEED {
        let was_killed = machine.run(provider.transport(), async |running| world.live(running).await);
        provider.note_stop(was_killed);
        assert!(provider.tally().stops < MOST_STOPS, "refreshing has come to a standstill");
    }

    machine.set_disk(Disk::Sound);
    provider.set_weather(Weather::Calm);
    machine.run(provider.transport(), async |running| {
        for (account, key) in world.keys.iter().enumerate() {
            let refreshed = running.tokens.refresh(&running.vault.account(*key).unwrap()).await;
            world.replace_if_lost(running, account);
            refreshed.expect("a refresh works once all is well");
        }
    });
    provider.assert_sound();
    provider.tally()
}

impl World {
    /// One life of the daemon. True when it ends with a kill.
    async fn live(&mut self, running: &Running) -> bool {
        if self.keys.is_empty() {
            self.keys = (0..ACCOUNTS).map(|account| running.sign_in(self.provider.sign_in(account))).collect();
        }
        for _ in 0..fastrand::u32(20..400) {
            self.step(running);
            tokio::time::sleep(Duration::from_millis(fastrand::u64(..4_000))).await;
            (0..ACCOUNTS).for_each(|account| self.replace_if_lost(running, account));
            self.provider.assert_sound();
        }
        let is_killed = fastrand::bool();
        if !is_killed {
            std::mem::forget(running.tokens.quiesce().await);
            // A signal stops the daemon whatever this says.
            let _ = running.tokens.require_tokens_on_disk();
        }
        is_killed
    }

    fn step(&self, running: &Running) {
        let (machine, account) = (&self.machine, fastrand::usize(..ACCOUNTS));
        let minutes = |most: i64| SignedDuration::from_mins(fastrand::i64(2..most));
        match fastrand::u32(..100) {
            0 => machine.set_disk(Disk::Full),
            1 => machine.set_disk(Disk::Dead),
            2..10 => machine.set_disk(Disk::Sound),
            10 => self.provider.set_weather(Weather::Outage),
            11..16 => self.provider.set_weather(Weather::Rough),
            16 => machine.sleep(running, minutes(3_000)),
            17 => machine.set_clock_off(running, minutes(3_000) - minutes(3_000)),
            18..20 => drop(running.vault.rotate_keys(true)),
            20..45 => (0..fastrand::u32(1..3)).for_each(|_| self.force_refresh(running, account)),
            _ => (0..fastrand::u32(1..4)).for_each(|_| self.ask_for_token(running, account)),
        }
    }

    fn force_refresh(&self, running: &Running, account: usize) {
        let (tokens, row) = (running.tokens.clone(), running.vault.account(self.keys[account]).unwrap());
        tokio::spawn(async move { tokens.refresh_on_request(&row, false).await });
    }

    fn ask_for_token(&self, running: &Running, account: usize) {
        let (tokens, key) = (running.tokens.clone(), self.keys[account]);
        let (machine, provider) = (self.machine.clone(), self.provider.clone());
        // Some callers leave early.
        let patience = Duration::from_millis(fastrand::u64(..60_000));
        tokio::spawn(tokio::time::timeout(patience, async move {
            let asked = (clock::now(), machine.true_time());
            match tokens.serve_token(key).await {
                Ok(token) => provider.check_served(account, &token, asked),
                Err(error) if error.code == ErrorCode::Internal => provider.report(error.message),
                Err(_) => {}
            }
        }));
    }

    fn replace_if_lost(&self, running: &Running, account: usize) {
        let row = running.vault.account(self.keys[account]).unwrap();
        if matches!(row.status, AccountStatus::Revoked | AccountStatus::Expired) && self.machine.disk() == Disk::Sound {
            self.provider.check_lost(account, row.last_error.as_deref().unwrap_or_default());
            running.sign_in(self.provider.sign_in(account));
        }
    }
}

#[test]
fn no_login_is_lost_that_could_be_kept() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect("a whole number"));
    let wanted = number("LANYARD_SIMULATED_REFRESHES").unwrap_or(USUAL_REFRESHES);
    let seeds = number("LANYARD_SIMULATION_SEED").map_or(0..wanted.div_ceil(REFRESHES_A_SEED), |seed| seed..seed + 1);
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let own = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|seed| *seed < seeds.end);
        let run = |seed| {
            std::panic::catch_unwind(|| simulate(seed)).unwrap_or_else(|_| {
                next.store(seeds.end, Ordering::Relaxed);
                panic!("LANYARD_SIMULATION_SEED={seed} fails")
            })
        };
        own.map(run).fold(Tally::default(), Tally::plus)
    };
    let total = std::thread::scope(|scope| {
        let other = scope.spawn(work);
        work().plus(other.join().unwrap())
    });
    println!("{total:?}");
    assert!(total.served > 0 && total.dropped_replies > 0 && total.late_replies > 0, "{total:?}");
}
