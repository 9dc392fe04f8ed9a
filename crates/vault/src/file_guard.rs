//! Noticing that the database's files were replaced or deleted while they are open, as folder-sync tools do.
//!
//! SQLite goes on writing to the old files, which no later start would find. They hold the newest tokens, so
//! they are copied back under the database's name, and whatever had taken that name is kept beside it.

use std::fs;
use std::path::Path;

use rusqlite::Connection;
use rusqlite::backup::{Backup, StepResult};
use rusqlite::config::DbConfig;

use crate::database::{self, side_file};
use crate::{Result, Vault, VaultError, files};

/// The device and number of a file. Windows lets nobody replace a file that is open.
pub fn file_id(path: &Path) -> Option<(u64, u64)> {
    let _file = fs::metadata(path).ok()?;
    #[cfg(unix)]
    return Some((std::os::unix::fs::MetadataExt::dev(&_file), std::os::unix::fs::MetadataExt::ino(&_file)));
    #[cfg(not(unix))]
    Some((0, 0))
}

/// The database and its write-ahead log.
pub(crate) type FileIds = [Option<(u64, u64)>; 2];

pub(crate) fn ids_of(path: &Path) -> FileIds {
    [file_id(path), file_id(&side_file(path, "-wal"))]
}

impl Vault {
    /// Makes sure that a write through `writer` reaches the file that the next start opens.
    pub(crate) fn follow_files(&self, writer: &mut Connection) -> Result<()> {
        let (opened, found) = (*self.opened_files.lock(), ids_of(&self.path));
        if opened == found {
            return Ok(());
        }
        // In a folder that was made anew, the name may belong to another daemon's vault.
        if file_id(self.folder()) != self.opened_folder {
            return Err(VaultError::FolderGone(self.folder().to_owned()));
        }
        let scratch = files::scratch_beside(&self.path)?;
        if Backup::new(writer, &mut Connection::open(scratch.path())?)?.step(-1)? != StepResult::Done {
            return Err(VaultError::Refused("Another program has the database open. Close it.".into()));
        }
        scratch.as_file().sync_all().map_err(VaultError::file(&self.path))?;

        let mut notice = format!(
            "Another program changed the files of {} while they were in use. Lanyard put its own back.",
            self.path.display()
        );
        if found[0].is_some() && found[0] != opened[0] {
            let kept = self.path.with_added_extension(format!("replaced-{}", database::now()));
            // A link, so that the name never leads nowhere.
            let linked = fs::hard_link(&self.path, &kept).or_else(|_| fs::copy(&self.path, &kept).map(drop));
            linked.map_err(VaultError::file(&kept))?;
            notice += &format!(" The other one is kept as {}.", kept.display());
        }
        database::remove_side_files(&self.path);
        scratch.persist(&self.path).map_err(|failure| VaultError::file(&self.path)(failure.error))?;
        files::sync_folder(self.folder());
        self.reopen(writer)?;
        *self.file_notice.lock() = Some(notice + " Keep this folder out of any folder-sync tool.");
        Ok(())
    }

    pub(crate) fn reopen(&self, writer: &mut Connection) -> Result<()> {
        let fresh = [
            database::open_writer(&self.path, database::MIGRATIONS)?,
            database::open_reader(&self.path)?,
            database::open_reader(&self.path)?,
        ];
        let stale = [writer, &mut self.token_reader.lock(), &mut self.list_reader.lock()];
        for (stale, fresh) in stale.into_iter().zip(fresh) {
            // On closing, it would delete the new connections' log, which has the same name.
            stale.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            *stale = fresh;
        }
        *self.opened_files.lock() = ids_of(&self.path);
        Ok(())
    }

    /// Puts the files back now if they were replaced, and not only at the next write.
    pub fn check_files(&self) -> Result<()> {
        self.writer().map(drop)
    }

    /// What the user should know, if the files had to be put back since the start.
    pub fn file_notice(&self) -> Option<String> {
        self.file_notice.lock().clone()
    }
}
