//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::path::Path;

use crate::{Result, VaultError};

/// Work files start with this, so that those a crash leaves behind can be cleared away.
pub(crate) const SCRATCH_PREFIX: &str = ".lanyard-partial-";

/// An owner-only file beside `path`, which is removed when dropped.
pub(crate) fn scratch_beside(path: &Path) -> Result<tempfile::NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    tempfile::Builder::new().prefix(SCRATCH_PREFIX).tempfile_in(folder).map_err(|error| {
        // The library's message names the work file, which means nothing to the user.
        VaultError::File { path: folder.to_owned(), source: error.kind().into() }
    })
}

pub(crate) fn remove_beside(path: &Path, prefix: &str) {
    let files = path.parent().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten().flatten();
    for file in files.filter(|file| file.file_name().to_string_lossy().starts_with(prefix)) {
        let _ = fs::remove_file(file.path()).or_else(|_| fs::remove_dir_all(file.path()));
    }
}

pub(crate) fn remove_scratch_beside(path: &Path) {
    remove_beside(path, SCRATCH_PREFIX);
}

/// Writes an owner-only file, and returns once a power cut cannot undo it.
pub fn write_durably(path: &Path, overwrite: bool, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let mut scratch = scratch_beside(path)?;
    write(scratch.as_file_mut())?;
    scratch.as_file().sync_all().map_err(VaultError::file(path))?;
    let placed = if overwrite { scratch.persist(path) } else { scratch.persist_noclobber(path) };
    placed.map_err(|failure| VaultError::file(path)(failure.error))?;
    sync_folder(path.parent().unwrap_or(path));
    Ok(())
}

pub(crate) fn sync_folder(folder: &Path) {
    // Windows cannot open a folder, and some file systems cannot sync one.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
