//! Keeping hold of the data folder: its lock, its socket and its database can all be deleted under a running daemon.

use std::fs::{File, TryLockError};
use std::time::Duration;
use std::{fs, io};

use interprocess::local_socket::Stream;
use interprocess::local_socket::tokio::Listener;
use interprocess::local_socket::traits::Stream as _;
use lanyard_protocol::{Home, socket};
use lanyard_vault::{Vault, file_id};

use crate::platform;
use crate::platform::FolderWatch;

/// Time for whatever deletes or replaces files to be done with all of them.
const SETTLE: Duration = Duration::from_millis(200);

type FileId = Option<(u64, u64)>;

/// The system lets go of the lock however the process ends.
pub(crate) struct HomeGuard {
    home: Home,
    _lock: File,
    lock_id: FileId,
    folder_id: FileId,
    socket_id: FileId,
}

impl HomeGuard {
    /// `None` when another daemon has the folder.
    pub(crate) fn take(home: &Home) -> io::Result<Option<Self>> {
        let lock = File::options().write(true).create(true).truncate(false).open(home.lock_file())?;
        // A client that waits for a daemon to stop holds the lock for an instant.
        for _ in 0..5 {
            match lock.try_lock() {
                Ok(()) => {
                    let (lock_id, folder_id) = (file_id(&home.lock_file()), file_id(home.data_folder()));
                    return Ok(Some(Self { home: home.clone(), _lock: lock, lock_id, folder_id, socket_id: None }));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
                Err(TryLockError::Error(error)) => return Err(error),
            }
        }
        Ok(None)
    }

    pub(crate) fn listen(&mut self) -> Result<Listener, String> {
        let socket = self.home.socket();
        let listener =
            platform::listen(&self.home).map_err(|error| format!("Cannot listen on {}: {error}.", socket.display()))?;
        self.socket_id = file_id(&socket);
        Ok(listener)
    }

    /// By now the name may be another daemon's.
    pub(crate) fn remove_socket(&self) {
        if file_id(&self.home.socket()) == self.socket_id {
            let _ = fs::remove_file(self.home.socket());
        }
    }

    /// Mends the folder until it takes a new listener. An error is why this daemon can no longer serve it.
    pub(crate) async fn next_listener(&mut self, watch: &FolderWatch, vault: &Vault) -> Result<Listener, String> {
        loop {
            watch.changed().await;
            tokio::time::sleep(SETTLE).await;
            let folder = self.home.data_folder().display().to_string();
            if file_id(self.home.data_folder()) != self.folder_id {
                return Err(format!("{folder} was moved or deleted."));
            }
            if file_id(&self.home.lock_file()) != self.lock_id {
                let taken = Self::take(&self.home).ok().flatten();
                let taken = taken
                    .ok_or_else(|| format!("The lock file was deleted, and another daemon has taken {folder}."))?;
                *self = Self { socket_id: self.socket_id, ..taken };
            }
            if let Err(error) = tokio::task::block_in_place(|| vault.check_files()) {
                tracing::error!("{error}");
            }
            // Another program that answers there was put in front of this daemon on purpose.
            let is_answered = || socket::with_name(&self.home, Stream::connect).is_ok();
            if file_id(&self.home.socket()) != self.socket_id && !is_answered() {
                tracing::warn!("the socket was deleted or replaced, and is made again");
                return self.listen();
            }
        }
    }
}
