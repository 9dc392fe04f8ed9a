//! All that the command line and the window do differently on each system, apart from the shell's own.

use std::process::Command;
use std::{env, io};

/// What ends typed input.
pub const END_OF_INPUT: &str = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };

fn is_set(name: &str) -> bool {
    env::var_os(name).is_some_and(|value| !value.is_empty())
}

/// Whether a window can be opened.
pub fn has_display() -> bool {
    cfg!(any(windows, target_os = "macos")) || is_set("DISPLAY") || is_set("WAYLAND_DISPLAY")
}

/// With no display, the system's choice would be a text browser that takes over the terminal.
pub fn has_browser() -> bool {
    let is_remote_desktop = cfg!(any(windows, target_os = "macos")) && is_set("SSH_CONNECTION");
    is_set("BROWSER") || is_set("WSL_DISTRO_NAME") || (has_display() && !is_remote_desktop)
}

/// Keeps the terminal's Ctrl-C from a child.
pub fn shield_from_interrupt(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    detach(command);
}

/// On Unix the daemon leaves the terminal's session by itself.
pub(crate) fn detach(_daemon: &mut Command) {
    #[cfg(windows)]
    {
        const DETACHED_IN_NEW_GROUP: u32 = 0x0008 | 0x0200;
        std::os::windows::process::CommandExt::creation_flags(_daemon, DETACHED_IN_NEW_GROUP);
    }
}

/// The command takes this process's place, and so gets its signals and its terminal. It returns only on failure.
pub fn hand_over(mut command: Command) -> io::Error {
    #[cfg(unix)]
    return std::os::unix::process::CommandExt::exec(&mut command);
    #[cfg(windows)]
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
