//! Noticing that the database's files were replaced or deleted while they are open, as folder-sync tools do.

use std::fs;
use std::path::Path;

use super::side_file;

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
