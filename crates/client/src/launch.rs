//! Starting `lanyardd` in the background, and waiting for it to come or go.

use std::io::{self, Read};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, HOME_VARIABLE, Home, KEY_FILE_VARIABLE, KEY_VARIABLE};

use crate::http::{self, Stream, unreachable};
use crate::platform;

/// Long enough for a large database to be copied and migrated.
const PATIENCE: Duration = Duration::from_secs(60);
/// For a daemon to make its socket again, where it only looks now and then.
const SOCKET_TIME: Duration = Duration::from_secs(12);
const POLL: Duration = Duration::from_millis(5);
/// The exit code of a daemon that finds another one on its data.
const ALREADY_RUNNING: i32 = 75;

pub(crate) fn means_not_running(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused)
}

pub(crate) fn start(home: &Home) -> ApiResult<Stream> {
    let deadline = Instant::now() + PATIENCE;
    let mut daemon = spawn(home)?;
    while Instant::now() < deadline {
        if let Ok(stream) = http::connect(home) {
            // A long-lived client would otherwise keep a zombie.
            thread::spawn(move || daemon.wait());
            return Ok(stream);
        }
        match daemon.try_wait() {
            // The other daemon is either starting or stopping; in the second case ours is needed.
            Ok(Some(exit)) if exit.code() == Some(ALREADY_RUNNING) => {
                thread::sleep(POLL * 20);
                daemon = spawn(home)?;
            }
            Ok(Some(_)) => return Err(unreachable(format!("The daemon could not start. {}", last_words(daemon)))),
            _ => thread::sleep(POLL),
        }
    }
    Err(no_answer(home))
}

fn daemon_command(home: &Home, argument: &str) -> Command {
    let mut command = Command::new(daemon_program());
    command.arg(argument).stdin(Stdio::null()).stderr(Stdio::piped());
    if let Some(folder) = home.single_folder() {
        command.env(HOME_VARIABLE, folder);
    }
    if let Some(file) = env::var_os(KEY_FILE_VARIABLE).and_then(|file| std::path::absolute(file).ok()) {
        command.env(KEY_FILE_VARIABLE, file);
    }
    // The daemon outlives whatever happened to start it, and would pass its secrets on to the browser.
    for (name, _) in env::vars_os().filter(|(name, _)| name != KEY_VARIABLE && name != KEY_FILE_VARIABLE) {
        let upper = name.to_string_lossy().to_uppercase();
        if upper.split('_').any(|word| ["TOKEN", "SECRET", "PASSWORD", "PASSPHRASE", "KEY", "APIKEY"].contains(&word)) {
            command.env_remove(name);
        }
    }
    command
}

fn cannot_run(error: io::Error) -> ApiError {
    let program = daemon_program();
    unreachable(format!(
        "Cannot run {}: {error}. Install lanyardd beside this program or on the PATH.",
        program.display()
    ))
}

fn spawn(home: &Home) -> ApiResult<Child> {
    let mut command = daemon_command(home, "--background");
    platform::detach(&mut command);
    command.stdout(Stdio::null()).spawn().map_err(cannot_run)
}

pub(crate) fn repair(home: &Home) -> ApiResult<Vec<String>> {
    let ended = daemon_command(home, "--repair").output().map_err(cannot_run)?;
    if !ended.status.success() {
        let words = String::from_utf8_lossy(&ended.stderr);
        return Err(ApiError::new(ErrorCode::Storage, words.trim().trim_start_matches("lanyardd: ")));
    }
    Ok(String::from_utf8_lossy(&ended.stdout).lines().map(str::to_owned).collect())
}

fn daemon_program() -> PathBuf {
    let name = format!("lanyardd{}", env::consts::EXE_SUFFIX);
    let sibling = env::current_exe().map(|own| own.with_file_name(&name));
    sibling.ok().filter(|path| path.is_file()).unwrap_or_else(|| name.into())
}

fn last_words(daemon: Child) -> String {
    let mut words = String::new();
    if let Some(mut stderr) = daemon.stderr {
        let _ = stderr.read_to_string(&mut words);
    }
    words.trim().trim_start_matches("lanyardd: ").to_owned()
}

/// Asks until a daemon that is on its way answers.
pub(crate) fn wait_for_answer<T>(home: &Home, ask: impl Fn() -> ApiResult<T>) -> ApiResult<T> {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        // On Windows the old daemon's pipe is there until it has ended.
        thread::sleep(POLL * 10);
        if let Ok(answer) = ask() {
            return Ok(answer);
        }
    }
    Err(no_answer(home))
}

fn no_answer(home: &Home) -> ApiError {
    unreachable(format!("The daemon did not answer within a minute. See {}.", home.log_file().display()))
}

fn is_locked(home: &Home) -> bool {
    fs::File::open(home.lock_file()).is_ok_and(|file| file.try_lock_shared().is_err())
}

pub(crate) fn is_running(home: &Home) -> bool {
    let deadline = Instant::now() + SOCKET_TIME;
    while is_locked(home) && http::connect(home).is_err() && Instant::now() < deadline {
        thread::sleep(POLL * 10);
    }
    is_locked(home) || http::connect(home).is_ok()
}

/// Waits until no daemon holds this home's data.
pub(crate) fn wait_until_stopped(home: &Home) -> ApiResult<()> {
    let deadline = Instant::now() + PATIENCE;
    while is_locked(home) {
        if Instant::now() > deadline {
            let log = home.log_file();
            return Err(unreachable(format!(
                "The daemon did not stop within a minute. It may still be waiting for a provider's reply; see {}.",
                log.display()
            )));
        }
        thread::sleep(POLL);
    }
    Ok(())
}
