//! From the command line to a clean exit.

use std::fs::{self, File, TryLockError};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use std::{env, io};

use lanyard_protocol::Home;
use lanyard_vault::Vault;
use tokio::runtime::{Builder, Runtime};

use crate::daemon::{Daemon, internal_fault};
use crate::{alerts, hosted, keys, log_file, platform, schedule, server, status, unlock, upkeep};

/// Tells a client that is starting the daemon to wait for the other one.
const ALREADY_RUNNING: u8 = 75;

/// Time for the replies that are already made to reach their clients.
const LAST_REPLIES: Duration = Duration::from_millis(20);

const USAGE: &str = "Lanyard's daemon. It runs in the foreground; `lanyard` starts it when it is needed.

Usage: lanyardd [--background]

  --background  Leave the terminal's session, and log only to lanyardd.log
  -h, --help    Print this help
  -V, --version Print the version

Environment: LANYARD_HOME, LANYARD_ENCRYPTION_KEY, LANYARD_ENCRYPTION_KEY_FILE";

pub fn main() -> ExitCode {
    let arguments: Vec<String> =
        env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned()).collect();
    let background = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => false,
        ["--background"] => true,
        ["-h" | "--help"] => return print(USAGE),
        ["-V" | "--version"] => return print(concat!("lanyardd ", env!("CARGO_PKG_VERSION"))),
        _ => return fail(2, &format!("unknown arguments.\n\n{USAGE}")),
    };
    start(background).unwrap_or_else(|cause| fail(1, &cause))
}

fn print(text: &str) -> ExitCode {
    println!("{text}");
    ExitCode::SUCCESS
}

fn fail(code: u8, cause: &str) -> ExitCode {
    // The client that started a background daemon may be long gone, and its pipe with it.
    let _ = io::Write::write_all(&mut io::stderr(), format!("lanyardd: {cause}\n").as_bytes());
    ExitCode::from(code)
}

fn start(background: bool) -> Result<ExitCode, String> {
    platform::harden_process();
    platform::prepare_memory();
    let key = unlock::take_key_from_environment();
    let home = Home::from_environment().map_err(|error| error.message)?;
    let folder = home.data_folder().display().to_string();
    let unusable =
        |error: io::Error| format!("Cannot use {folder}: {error}. Set LANYARD_HOME to a folder that you can write to.");
    platform::create_private_folder(home.data_folder()).map_err(unusable)?;
    // It is there so that users can see where their own providers go; they can do without.
    let _ = fs::create_dir_all(home.providers_folder());
    let Some(lock) = lock(&home).map_err(unusable)? else {
        return Ok(fail(
            ALREADY_RUNNING,
            &format!("Another daemon is already running on {folder}. `lanyard daemon stop` ends it."),
        ));
    };
    if background {
        platform::leave_session();
    }
    log_file::start_daemon_log(&home, !background);

    let vault = Vault::open(&home.database()).map_err(|error| error.to_string())?;
    let daemon = Daemon::new(home, vault, key);
    let runtime = runtime(&daemon).map_err(|error| format!("Cannot start its threads: {error}."))?;
    // On a worker, a connection is served by the thread that accepted it, with no other to wake.
    let outcome = runtime.block_on(runtime.spawn(serve(daemon.clone())));
    // A keychain call may never return.
    runtime.shutdown_timeout(Duration::from_millis(200));
    outcome.map_err(|_| internal_fault().message)??;

    let successor = daemon.successor();
    drop((daemon, lock));
    match successor {
        Some(command) => platform::hand_over(command).map_err(|error| format!("Cannot restart: {error}.")),
        None => Ok(()),
    }
    .map(|()| ExitCode::SUCCESS)
}

fn runtime(daemon: &Arc<Daemon>) -> io::Result<Runtime> {
    let daemon = Arc::downgrade(daemon);
    // A thread ends some seconds after the last work on the disk, which is when that work's memory can go.
    let give_back_memory = move || {
        daemon.upgrade().inspect(|daemon| daemon.vault.release_memory());
        platform::give_back_memory();
    };
    Builder::new_multi_thread().worker_threads(2).on_thread_stop(give_back_memory).enable_all().build()
}

/// The system lets go of the lock however the process ends. `None` when another daemon has it.
fn lock(home: &Home) -> io::Result<Option<File>> {
    let file = File::options().write(true).create(true).truncate(false).open(home.lock_file())?;
    // A client that waits for a daemon to stop holds the lock for an instant.
    for _ in 0..5 {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    Ok(None)
}

async fn serve(daemon: Arc<Daemon>) -> Result<(), String> {
    let home = &daemon.home;
    let stop_signal = platform::stop_signal().map_err(|error| format!("Cannot listen for signals: {error}."))?;
    let listener =
        platform::listen(home).map_err(|error| format!("Cannot listen on {}: {error}.", home.socket().display()))?;
    tracing::info!("lanyardd {} listens on {}", env!("CARGO_PKG_VERSION"), home.socket().display());

    daemon.apply_api_config();
    crate::webhooks::start(&daemon);
    unlock::start(&daemon);
    tokio::spawn(schedule::run(daemon.clone()));
    tokio::spawn(alerts::run(daemon.clone()));
    tokio::spawn(status::publish_changes(daemon.clone()));
    tokio::spawn(keys::rotate_when_due(daemon.clone()));
    tokio::spawn(hosted::run(daemon.clone()));
    tokio::spawn(upkeep::run(daemon.clone()));
    tokio::select! {
        () = server::serve(&daemon, listener) => {}
        () = stop_signal => {}
        () = daemon.stop_requested.notified() => {}
    }
    let _ = fs::remove_file(home.socket());

    // A refresh that is cut off after the provider has rotated the token loses the login.
    let _no_more_exchanges = daemon.exchanges.write().await;
    upkeep::finish(&daemon);
    tokio::time::sleep(LAST_REPLIES).await;
    tracing::info!("stopped");
    Ok(())
}
