//! Starting `lanyardd` in the background, and waiting for it to come or go.

use std::io::{self, Read};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use lanyard_protocol::{ApiError, ApiResult, HOME_VARIABLE, Home, KEY_FILE_VARIABLE};

use crate::http::{self, Stream};
use crate::{platform, unreachable};

/// Long enough for a large database to be copied and migrated.
const PATIENCE: Duration = Duration::from_secs(60);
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

fn spawn(home: &Home) -> ApiResult<Child> {
    let program = daemon_program();
    let mut command = Command::new(&program);
    command.arg("--background").stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    if let Some(folder) = home.single_folder() {
        command.env(HOME_VARIABLE, folder);
    }
    if let Some(file) = env::var_os(KEY_FILE_VARIABLE).and_then(|file| std::path::absolute(file).ok()) {
        command.env(KEY_FILE_VARIABLE, file);
    }
    platform::detach(&mut command);
    command.spawn().map_err(|error| {
        unreachable(format!(
            "Cannot run {}: {error}. Install lanyardd beside this program or on the PATH.",
            program.display()
        ))
    })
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

/// Waits until no daemon holds this home's data.
pub(crate) fn wait_until_stopped(home: &Home) -> ApiResult<()> {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        match fs::File::open(home.lock_file()) {
            Ok(file) if file.try_lock_shared().is_err() => thread::sleep(POLL),
            _ => return Ok(()),
        }
    }
    Err(unreachable(format!("The daemon did not stop within a minute. See {}.", home.log_file().display())))
}
