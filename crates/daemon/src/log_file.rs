//! Logs of a bounded size.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use lanyard_protocol::Home;
use parking_lot::Mutex;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

const DAEMON_LOG_BYTES: u64 = 512 << 10;

/// A file and its predecessor, each of at most `most_bytes`.
pub(crate) struct LogFile {
    path: PathBuf,
    most_bytes: u64,
    appending: Mutex<()>,
}

impl LogFile {
    pub(crate) fn new(path: PathBuf, most_bytes: u64) -> Self {
        Self { path, most_bytes, appending: Mutex::new(()) }
    }

    /// The newer file first.
    pub(crate) fn paths(&self) -> [PathBuf; 2] {
        [self.path.clone(), self.path.with_added_extension("1")]
    }

    /// A log that cannot be written never stops the work that it describes, and the last of the disk is for tokens.
    pub(crate) fn append(&self, line: &[u8]) {
        if !self.path.parent().is_some_and(lanyard_vault::has_room) {
            return;
        }
        let _alone = self.appending.lock();
        let [current, previous] = self.paths();
        if fs::metadata(&current).is_ok_and(|file| file.len() + line.len() as u64 > self.most_bytes) {
            let _ = fs::rename(&current, previous);
        }
        let _ = File::options().append(true).create(true).open(current).and_then(|mut file| file.write_all(line));
    }

    pub(crate) fn replace_text(&self, old: &str, new: &str) {
        let _alone = self.appending.lock();
        for path in self.paths().iter().filter(|path| path.parent().is_some_and(lanyard_vault::has_room)) {
            let _ = fs::read(path).and_then(|bytes| fs::write(path, String::from_utf8_lossy(&bytes).replace(old, new)));
        }
    }
}

struct DaemonLog {
    file: LogFile,
    also_to_stderr: bool,
}

impl Write for &DaemonLog {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.file.append(line);
        if self.also_to_stderr {
            let _ = io::stderr().write_all(line);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn start_daemon_log(home: &Home, also_to_stderr: bool) {
    let log = Arc::new(DaemonLog { file: LogFile::new(home.log_file(), DAEMON_LOG_BYTES), also_to_stderr });
    // Only our own lines: a library's could quote a request.
    let ours = Targets::new().with_target("lanyard", LevelFilter::INFO);
    tracing_subscriber::fmt().with_writer(log).with_target(false).finish().with(ours).init();
    // A panic's message could quote a secret; its place is enough to find it.
    std::panic::set_hook(Box::new(|panic| tracing::error!("internal fault at {:?}", panic.location())));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_keeps_its_newest_lines_within_the_bound() {
        let folder = tempfile::tempdir().unwrap();
        let log = LogFile::new(folder.path().join("a.log"), 6);
        (10..17).for_each(|line| log.append(format!("{line}\n").as_bytes()));
        assert_eq!(log.paths().map(|path| fs::read_to_string(path).unwrap()), ["16\n", "14\n15\n"]);
    }
}
