//! The model provider, which also judges the daemon, since it alone knows what became of each token.

use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{AccessToken, SignInMethod, clock};
use lanyard_providers::{FaultKind, Outcome, ProviderError, Transport, oauth};
use lanyard_vault::{Issuer, Login};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::machine::{Disk, Machine};

const LIFE: SignedDuration = SignedDuration::from_secs(120);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Weather {
    Calm,
    /// Some requests fail, and some replies are late or dropped.
    Rough,
    Outage,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub refreshes: u64,
    pub served: u64,
    pub dropped_replies: u64,
    pub late_replies: u64,
    pub stops: u64,
    /// With no grace, to a reply that could not reach the disk.
    pub lost: u64,
}

impl Tally {
    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            refreshes: self.refreshes + other.refreshes,
            served: self.served + other.served,
            dropped_replies: self.dropped_replies + other.dropped_replies,
            late_replies: self.late_replies + other.late_replies,
            stops: self.stops + other.stops,
            lost: self.lost + other.lost,
        }
    }
}

/// What became of the newest tokens.
#[derive(Clone, Copy, Default, PartialEq)]
enum Fate {
    #[default]
    Storable,
    OnItsWay,
    /// They arrived while the disk took nothing.
    InMemory,
    Unreachable,
}

/// The tokens of one login, each issued for the one before.
#[derive(Default)]
struct Chain {
    /// Tokens are numbered through all of an account's logins, and these are the first and the newest of this one.
    first: usize,
    newest: usize,
    spent: Option<usize>,
    fate: Fate,
    has_ended: bool,
    /// In true time, by the token's number.
    issued_at: Vec<Timestamp>,
}

struct State {
    logins: Vec<Chain>,
    weather: Weather,
    tally: Tally,
    broken_promises: Vec<String>,
}

pub(super) struct Provider {
    machine: Arc<Machine>,
    state: Mutex<State>,
}

/// For these accounts, the provider takes the last spent token again.
fn has_grace(account: usize) -> bool {
    account.is_multiple_of(2)
}

/// A token is `KIND ACCOUNT NUMBER`, with dashes.
fn numbers_in(token: &str) -> (usize, usize) {
    let numbers: Vec<usize> = token.split('-').skip(1).map(|number| number.parse().unwrap()).collect();
    (numbers[0], numbers[1])
}

impl Chain {
    /// The scope tells an observer of the database which tokens it holds.
    fn issue(&mut self, account: usize, now: Timestamp) -> Value {
        self.newest = self.issued_at.len();
        self.issued_at.push(now);
        let [access, refresh, scope] =
            ["access", "refresh", "scope"].map(|kind| format!("{kind}-{account}-{}", self.newest));
        json!({"access_token": access, "refresh_token": refresh, "scope": scope, "expires_in": LIFE.as_secs()})
    }
}

impl Provider {
    pub(super) fn new(machine: Arc<Machine>, accounts: usize) -> Self {
        let logins = (0..accounts).map(|_| Chain::default()).collect();
        let state = State { logins, weather: Weather::Rough, tally: Tally::default(), broken_promises: Vec::new() };
        Self { machine, state: Mutex::new(state) }
    }

    pub(super) fn tally(&self) -> Tally {
        self.state.lock().tally
    }

    pub(super) fn set_weather(&self, weather: Weather) {
        self.state.lock().weather = weather;
    }

    pub(super) fn sign_in(&self, account: usize) -> Login {
        let login = &mut self.state.lock().logins[account];
        let issued_at = std::mem::take(&mut login.issued_at);
        *login = Chain { first: issued_at.len(), issued_at, ..Chain::default() };
        Login {
            provider: "model".into(),
            account_id: Some(account.to_string()),
            method: Some(SignInMethod::Browser),
            tokens: oauth::read_tokens(&login.issue(account, self.machine.true_time()), clock::now()).unwrap(),
            issuer: Issuer { own_server: true, ..Issuer::default() },
            ..Login::default()
        }
    }

    pub(super) fn transport(self: &Arc<Self>) -> Transport {
        let provider = self.clone();
        Box::new(move |_, body| Box::pin(provider.clone().answer(body)))
    }

    async fn answer(self: Arc<Self>, body: Vec<u8>) -> Outcome<(u16, Value)> {
        let wait = |range: std::ops::Range<u64>| tokio::time::sleep(Duration::from_millis(fastrand::u64(range)));
        let broken = ProviderError {
            is_reply_lost: true,
            ..ProviderError::new(FaultKind::Interrupted, "The connection broke.")
        };
        wait(1..300).await;
        let luck = match self.state.lock().weather {
            Weather::Calm => 99,
            Weather::Rough => fastrand::u32(..100),
            Weather::Outage => fastrand::u32(..4),
        };
        match luck {
            0 => return Err(ProviderError::new(FaultKind::Offline, "There is no route.")),
            1 => return Ok((503, json!({}))),
            2 => return Ok((404, json!({}))),
            3 => return Err(broken),
            _ => {}
        }
        let token = url::form_urlencoded::parse(&body).find(|(name, _)| name == "refresh_token").unwrap().1;
        let (account, number) = numbers_in(&token);
        let is_dropped = matches!(luck, 4..7);
        let Some(reply) = self.rotate(account, number, is_dropped) else {
            return Ok((400, json!({"error": "invalid_grant"})));
        };
        match luck {
            4 | 5 => return Err(broken),
            6 => std::future::pending().await,
            7..10 => {
                self.state.lock().tally.late_replies += 1;
                wait(31_000..110_000).await;
            }
            _ => wait(1..300).await,
        }
        let fate = &mut self.state.lock().logins[account].fate;
        *fate = if self.machine.disk() == Disk::Dead { Fate::InMemory } else { Fate::Storable };
        Ok((200, reply))
    }

    fn rotate(&self, account: usize, number: usize, is_dropped: bool) -> Option<Value> {
        let State { logins, tally, broken_promises, .. } = &mut *self.state.lock();
        let login = &mut logins[account];
        if number < login.first || login.has_ended {
            return None;
        }
        if number != login.newest {
            if login.fate != Fate::Unreachable || login.spent != Some(number) {
                broken_promises.push(format!("token {number} of account {account} was spent twice by our fault"));
            }
            if !has_grace(account) {
                login.has_ended = true;
                return None;
            }
        }
        (login.spent, login.fate) = (Some(number), if is_dropped { Fate::Unreachable } else { Fate::OnItsWay });
        tally.refreshes += 1;
        tally.dropped_replies += u64::from(is_dropped);
        Some(login.issue(account, self.machine.true_time()))
    }

    /// A kill excuses the tokens that were on their way or only in memory. An orderly stop excuses only a dead disk.
    pub(super) fn note_stop(&self, was_killed: bool) {
        let mut state = self.state.lock();
        state.tally.stops += 1;
        for login in &mut state.logins {
            let is_excused = match login.fate {
                Fate::OnItsWay => was_killed,
                Fate::InMemory => was_killed || self.machine.disk() == Disk::Dead,
                _ => false,
            };
            login.fate = match login.fate {
                _ if is_excused => Fate::Unreachable,
                Fate::Unreachable => Fate::Unreachable,
                _ => Fate::Storable,
            };
        }
    }

    /// `asked` is when the caller asked, by the wall clock and in true time.
    pub(super) fn check_served(&self, account: usize, token: &AccessToken, asked: (Timestamp, Timestamp)) {
        let (owner, number) = numbers_in(token.access_token.expose());
        let (status, scopes) = self.machine.stored(account);
        let issued_at = self.state.lock().logins[owner].issued_at[number];
        // No program can tell a token's age across a change of the clock, which may fall while its request travels.
        let is_age_known = self.machine.clock_error().1 < issued_at - SignedDuration::from_secs(1);
        let broken = match token.expires_at {
            _ if owner != account => "is another account's",
            _ if !scopes.contains(&format!("scope-{account}-{number}\"")) => "is not on disk",
            _ if status != "active" && status != "error" => "is of a login that has ended",
            Some(end) if end <= asked.0.min(clock::now()) => "has expired by the wall clock",
            _ if is_age_known && issued_at + LIFE <= asked.1 => "has expired",
            _ => return self.state.lock().tally.served += 1,
        };
        self.report(format!("token {number} was served for account {account}, and {broken}"));
    }

    pub(super) fn check_lost(&self, account: usize, reason_given: &str) {
        let mut state = self.state.lock();
        assert!(state.logins[account].has_ended, "account {account} was given up, and is alive: {reason_given}");
        assert!(state.broken_promises.is_empty(), "{:?}", state.broken_promises);
        assert!(reason_given.contains("was lost"), "account {account} does not blame the lost reply: {reason_given}");
        state.tally.lost += 1;
    }

    /// For a task, whose panic nobody would see.
    pub(super) fn report(&self, broken_promise: String) {
        self.state.lock().broken_promises.push(broken_promise);
    }

    pub(super) fn assert_sound(&self) {
        assert_eq!(self.state.lock().broken_promises, Vec::<String>::new());
    }
}
