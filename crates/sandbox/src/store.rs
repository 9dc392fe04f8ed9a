//! Grants on disk. A change is durable before anyone hears of it, and undone if it cannot be written.

use std::fs;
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
        let (folder, draft) = (self.file.with_file_name("."), self.file.with_added_extension("new"));
        // A crash may have left one.
        let _ = fs::remove_file(&draft);
        let name = draft.file_name().unwrap_or_default();
        let mut draft = tempfile::Builder::new().prefix(name).rand_bytes(0).tempfile_in(&folder)?;
        draft.write_all(&serde_json::to_vec(grants)?)?;
        draft.as_file().sync_all()?;
        draft.persist(&self.file)?;
        // The rename is durable only once its folder is. Windows cannot open one.
        let _ = fs::File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}
