use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::{fs, io};

use interprocess::local_socket::ListenerOptions;
use interprocess::local_socket::tokio::Listener;
use interprocess::os::windows::local_socket::ListenerOptionsExt;
use interprocess::os::windows::security_descriptor::SecurityDescriptor;
use lanyard_protocol::{Home, socket};
use tokio::signal::windows::{ctrl_c, ctrl_close, ctrl_shutdown};

/// Windows writes no dump of a process unless an administrator has set that up.
pub(crate) fn harden_process() {}

/// A new process inherits nothing here that it was not given.
pub(crate) fn disown_parent() {}

/// Windows has no such limit worth the name.
pub(crate) fn descriptor_limit() -> usize {
    4096
}

pub(crate) fn has_session_bus(_variable: impl Fn(&str) -> Option<String>) -> bool {
    false
}

/// The client has already detached the process.
pub(crate) fn leave_session() {
    let _ = std::env::set_current_dir(std::env::temp_dir());
}

pub(crate) fn hand_over(mut successor: Command) -> io::Result<()> {
    const NO_WINDOW: u32 = 0x0800_0000;
    successor.creation_flags(NO_WINDOW).spawn().map(drop)
}

/// The folder inherits the access list of the user's profile.
pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)
}

/// Access lists are not read: a file counts as private when it is within the user's profile.
pub(crate) fn is_open_to_others(path: &Path) -> bool {
    path.exists() && std::env::home_dir().is_none_or(|profile| !path.starts_with(profile))
}

pub(crate) fn listen(home: &Home) -> io::Result<Listener> {
    // By default everyone may read a pipe. This list allows its owner alone.
    let owner_only = SecurityDescriptor::deserialize(widestring::u16cstr!("D:P(A;;GA;;;OW)"))?;
    socket::with_name(home, |name| ListenerOptions::new().name(name).security_descriptor(owner_only).create_tokio())
}

pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut close, mut shutdown) = (ctrl_c()?, ctrl_close()?, ctrl_shutdown()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = close.recv() => {}
            _ = shutdown.recv() => {}
        }
    })
}

/// Here that option would let another program take the port over.
pub(crate) const REUSES_ADDRESS: bool = false;
