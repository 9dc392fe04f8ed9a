//! All of the daemon's process, memory and socket code that differs between systems.

mod folder_watch;
mod memory;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub(crate) use folder_watch::FolderWatch;
pub(crate) use memory::*;
#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;
