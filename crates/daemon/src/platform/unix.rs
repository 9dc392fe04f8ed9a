use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use interprocess::local_socket::ListenerOptions;
use interprocess::local_socket::tokio::Listener;
use lanyard_protocol::{Home, socket};
use rustix::fs::Mode;
use rustix::process::{self, Resource, Rlimit};
use tokio::signal::unix::{SignalKind, signal};

/// Files are private from their first byte, and keys reach no core file or debugger.
pub(crate) fn harden_process() {
    process::umask(Mode::RWXG | Mode::RWXO);
    let _ = process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    #[cfg(target_os = "linux")]
    let _ = process::set_dumpable_behavior(process::DumpableBehavior::NotDumpable);
}

/// Lets the daemon outlive the terminal and the working directory of whoever started it.
pub(crate) fn leave_session() {
    let _ = process::setsid();
    let _ = std::env::set_current_dir("/");
}

/// The process stays the same, so a service manager sees no exit.
pub(crate) fn hand_over(mut successor: Command) -> io::Result<()> {
    Err(successor.exec())
}

pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    const STICKY: u32 = 0o1000;
    fs::create_dir_all(folder)?;
    let found = fs::metadata(folder)?;
    // A folder with other uses is left alone; the files in it are private all the same.
    let has_other_uses =
        found.mode() & STICKY != 0 || std::env::home_dir().is_some_and(|home| home.starts_with(folder));
    if found.uid() == process::geteuid().as_raw() && !has_other_uses {
        fs::set_permissions(folder, Permissions::from_mode(0o700))?;
    }
    Ok(())
}

pub(crate) fn is_open_to_others(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| found.mode() & 0o077 != 0)
}

/// The caller holds the home's lock, so a socket that is already there is a dead daemon's.
pub(crate) fn listen(home: &Home) -> io::Result<Listener> {
    let _ = fs::remove_file(home.socket());
    let listener =
        socket::with_name(home, |name| ListenerOptions::new().name(name).reclaim_name(false).create_tokio())?;
    fs::set_permissions(home.socket(), Permissions::from_mode(0o600))?;
    Ok(listener)
}

pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    // With a handler, a write past the file size limit fails as it does on a full disk.
    drop(signal(SignalKind::from_raw(process::Signal::XFSZ.as_raw()))?);
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hangup = signal(SignalKind::hangup())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}

/// So that a restart can listen again at once.
pub(crate) const REUSES_ADDRESS: bool = true;
