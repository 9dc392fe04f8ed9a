//! Waiting until a file in a folder is deleted or replaced.

use std::path::Path;
use std::time::Duration;

/// Between looks, where the system does not tell.
const LOOK_GAP: Duration = Duration::from_secs(10);

pub(crate) struct FolderWatch {
    #[cfg(target_os = "linux")]
    inotify: Option<tokio::io::unix::AsyncFd<std::os::fd::OwnedFd>>,
}

#[cfg(target_os = "linux")]
impl FolderWatch {
    pub(crate) fn new(folder: &Path) -> Self {
        use rustix::fs::inotify::{self, CreateFlags, WatchFlags as Watch};
        let watch = || {
            let inotify = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()?;
            let changes = Watch::DELETE | Watch::MOVED_FROM | Watch::MOVED_TO | Watch::DELETE_SELF | Watch::MOVE_SELF;
            inotify::add_watch(&inotify, folder, changes).ok()?;
            // SAFETY: the descriptor is owned, so it stays open and the same for as long as it is registered.
            #[expect(unsafe_code)]
            unsafe {
                tokio::io::unix::AsyncFd::register(inotify).ok()
            }
        };
        Self { inotify: watch() }
    }

    /// It may also end when nothing has changed.
    pub(crate) async fn changed(&self) {
        let Some(inotify) = &self.inotify else { return tokio::time::sleep(LOOK_GAP).await };
        let read = |inotify: &_| Ok(rustix::io::read(inotify, &mut [0; 4096])?);
        if inotify.async_io(tokio::io::Interest::READABLE, read).await.is_err() {
            tokio::time::sleep(LOOK_GAP).await;
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl FolderWatch {
    pub(crate) fn new(_folder: &Path) -> Self {
        Self {}
    }

    pub(crate) async fn changed(&self) {
        // Windows lets nobody delete or replace a file that is open.
        if cfg!(windows) { std::future::pending().await } else { tokio::time::sleep(LOOK_GAP).await }
    }
}
