//! Keeps in touch with the daemon: starts it, follows its events, and notices when it goes or returns.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use lanyard_client::Client;
use lanyard_protocol::{ApiError, ErrorCode, Event, Home};
use serde::{Deserialize, Serialize};

/// A stopped daemon sends no events, so only then is the socket tried on a timer.
const LOOK_AGAIN: Duration = Duration::from_secs(1);
const LOOK_AGAIN_REMOTELY: Duration = Duration::from_secs(5);
/// A dying process closes its socket a moment before it lets go of its lock.
const SETTLE: Duration = Duration::from_millis(100);
const MOST_RESTARTS: usize = 3;
const RESTART_PERIOD: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "state", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Daemon {
    #[default]
    Starting,
    Running {
        /// The address of the daemon, when it is another computer's.
        paired_with: Option<String>,
    },
    /// With no problem, it was stopped on purpose.
    Stopped { problem: Option<String> },
    /// The other computer does not answer.
    Unreachable { problem: String },
    /// The pairing no longer holds, and trying again will not mend it.
    Unpaired { problem: String },
}

/// A screen that the tray or a notification asks for. Each is a `Screen` in `ui/src/lib/navigation.svelte.ts`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "name", rename_all = "camelCase")]
pub enum Destination {
    Accounts,
    Account { account: String },
    Reconnect { account: String },
    Reset,
}

/// What the shell tells the page unasked.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub enum Update {
    Daemon(Daemon),
    Event(Event),
    Open(Destination),
}

/// Lets the user start a daemon that has stopped, or try another computer's again.
pub struct Starter(SyncSender<()>);

impl Starter {
    pub fn start(&self) {
        // A full queue means that a start has been asked for already.
        let _ = self.0.try_send(());
    }
}

pub struct Link {
    home: Home,
    start_requests: Receiver<()>,
}

pub fn to(home: Home) -> (Starter, Link) {
    let (sender, start_requests) = mpsc::sync_channel(1);
    (Starter(sender), Link { home, start_requests })
}

impl Link {
    /// Runs for the life of the app. A daemon that crashed is restarted; one that was stopped is left so.
    pub fn follow(self, mut tell: impl FnMut(Update)) {
        let mut restarts = Restarts::default();
        let mut should_start = true;
        let mut problem = None;
        let mut told_stopped = None;
        loop {
            let client = if should_start {
                told_stopped = None;
                tell(Update::Daemon(Daemon::Starting));
                let client = Client::new(self.home.clone());
                // One that refuses still serves most of the window, and a call that it lacks says why.
                if client.remote_address().is_none() {
                    let _ = Client::passive(self.home.clone()).replace_older_daemon();
                    client.share_session();
                }
                client
            } else {
                Client::passive(self.home.clone())
            };
            match client.events() {
                Ok(events) => {
                    tell(Update::Daemon(Daemon::Running { paired_with: client.remote_address() }));
                    events.for_each(|event| tell(Update::Event(event)));
                    (should_start, problem, told_stopped) = (false, None, None);
                    // A request from before this run must not undo the stop that ended it.
                    let _ = self.start_requests.try_recv();
                    thread::sleep(SETTLE);
                    continue;
                }
                Err(error) if client.remote_address().is_some() || self.home.pairing_file().exists() => {
                    let away = away(error);
                    if told_stopped.replace(away.clone()).as_ref() != Some(&away) {
                        tell(Update::Daemon(away.clone()));
                    }
                    (should_start, problem) = (self.wait_out(&away), None);
                    continue;
                }
                Err(error) if should_start => problem = Some(error.message),
                Err(_) if problem.is_none() && has_crashed(&self.home) => {
                    should_start = restarts.allow(Instant::now());
                    if should_start {
                        continue;
                    }
                    problem = Some(format!("It keeps crashing. See {}.", self.home.log_file().display()));
                }
                Err(_) => {}
            }
            let stopped = Daemon::Stopped { problem: problem.clone() };
            if told_stopped.replace(stopped.clone()).as_ref() != Some(&stopped) {
                tell(Update::Daemon(stopped));
            }
            should_start = self.start_requests.recv_timeout(LOOK_AGAIN).is_ok();
        }
    }

    /// Returns when the other computer is worth another try, and says whether the user asked for it.
    /// A refused key is not sent again by itself: the daemon would shut this address out for guessing.
    fn wait_out(&self, away: &Daemon) -> bool {
        if matches!(away, Daemon::Unreachable { .. }) {
            return self.start_requests.recv_timeout(LOOK_AGAIN_REMOTELY).is_ok();
        }
        let paired_at = || fs::metadata(self.home.pairing_file()).and_then(|file| file.modified()).ok();
        let refused = paired_at();
        while paired_at() == refused {
            if self.start_requests.recv_timeout(LOOK_AGAIN).is_ok() {
                return true;
            }
        }
        false
    }
}

fn away(ApiError { code, message: problem, .. }: ApiError) -> Daemon {
    match code {
        ErrorCode::Unauthorized | ErrorCode::Forbidden | ErrorCode::InvalidRequest => Daemon::Unpaired { problem },
        _ => Daemon::Unreachable { problem },
    }
}

/// A daemon that is told to stop removes its socket before it lets go of the lock.
fn has_crashed(home: &Home) -> bool {
    let is_unlocked = || File::open(home.lock_file()).is_ok_and(|lock| lock.try_lock_shared().is_ok());
    home.socket().exists() && is_unlocked()
}

/// The times of recent restarts, so that a daemon that cannot stay up is not restarted for ever.
#[derive(Default)]
struct Restarts(VecDeque<Instant>);

impl Restarts {
    fn allow(&mut self, now: Instant) -> bool {
        self.0.retain(|&restart| now.duration_since(restart) < RESTART_PERIOD);
        let allowed = self.0.len() < MOST_RESTARTS;
        if allowed {
            self.0.push_back(now);
        }
        allowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crash_loop_ends_and_a_later_crash_is_restarted() {
        let (mut restarts, start) = (Restarts::default(), Instant::now());
        let allowed = [0, 1, 2, 3, 90].map(|second| restarts.allow(start + Duration::from_secs(second)));
        assert_eq!(allowed, [true, true, true, false, true]);
    }

    #[test]
    fn only_a_socket_that_nobody_holds_means_a_crash() {
        let folder = tempfile::tempdir().unwrap();
        let home = Home::at(folder.path());
        let lock = File::create(home.lock_file()).unwrap();
        assert!(!has_crashed(&home));

        File::create(home.socket()).unwrap();
        assert!(has_crashed(&home));

        lock.lock().unwrap();
        assert!(!has_crashed(&home));
    }
}
