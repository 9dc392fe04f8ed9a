//! Grants on disk. A change is durable before anyone hears of it, and undone if it cannot be written.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::grants::Grants;

pub struct Store {
    file: PathBuf,
    grants: Mutex<Grants>,
}

impl Store {
    /// A damaged file starts afresh: all that is lost is a sandbox sign-in.
    pub fn open(file: PathBuf) -> io::Result<Self> {
        let grants = match fs::read(&file) {
            Ok(bytes) => serde_json::from_slice(&bytes).unwrap_or_default(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Grants::default(),
            Err(error) => return Err(error),
        };
        Ok(Self { file, grants: Mutex::new(grants) })
    }

    pub fn read<T>(&self, look: impl FnOnce(&Grants) -> T) -> T {
        look(&self.grants.lock())
    }

    pub fn change<T>(&self, act: impl FnOnce(&mut Grants) -> T) -> io::Result<T> {
        let mut grants = self.grants.lock();
        let mut changed = grants.clone();
        let outcome = act(&mut changed);
        if changed != *grants {
            self.save(&changed)?;
            *grants = changed;
        }
        Ok(outcome)
    }

    /// [`Self::change`], off the runtime's threads.
    pub async fn change_async<T: Send + 'static>(
        self: Arc<Self>,
        act: impl FnOnce(&mut Grants) -> T + Send + 'static,
    ) -> io::Result<T> {
        tokio::task::spawn_blocking(move || self.change(act)).await?
    }

    fn save(&self, grants: &Grants) -> io::Result<()> {
        let draft = self.file.with_added_extension("new");
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.write(true).create(true).truncate(true).open(&draft)?;
        file.write_all(&serde_json::to_vec(grants)?)?;
        file.sync_all()?;
        drop(file);
        fs::rename(&draft, &self.file)?;
        // The rename is durable only once its folder is.
        #[cfg(unix)]
        fs::File::open(self.file.with_file_name("."))?.sync_all()?;
        Ok(())
    }
}
