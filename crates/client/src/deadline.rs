//! Waiting for a daemon for as long as it shows signs of life.
//!
//! A sync may take hours, so no call has a fixed deadline. Instead, a daemon that is silent for a while is asked
//! on a second connection whether it is still there.

use std::io::{self, Read, Write};
use std::time::Duration;

/// The silence after which the daemon is asked.
pub(crate) const SILENCE: Duration = Duration::from_secs(3);
/// How long it then has to answer.
pub(crate) const PROBE_TIME: Duration = Duration::from_secs(7);

/// A stream whose reads and writes time out after [`SILENCE`].
pub(crate) struct Watched<S, F> {
    stream: S,
    /// Gives why the daemon counts as gone, if it does.
    probe: F,
    verdict: Option<String>,
}

impl<S, F: FnMut(&S) -> Option<String>> Watched<S, F> {
    pub(crate) fn new(stream: S, probe: F) -> Self {
        Self { stream, probe, verdict: None }
    }

    fn while_alive<T>(&mut self, mut work: impl FnMut(&mut S) -> io::Result<T>) -> io::Result<T> {
        loop {
            if let Some(verdict) = &self.verdict {
                return Err(io::Error::new(io::ErrorKind::TimedOut, verdict.clone()));
            }
            match work(&mut self.stream) {
                Err(error) if is_timeout(&error) => self.verdict = (self.probe)(&self.stream),
                // With a timeout set, a read is not taken up again after Ctrl-Z and `fg`.
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }
}

pub(crate) fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}

impl<S: Read, F: FnMut(&S) -> Option<String>> Read for Watched<S, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.while_alive(|stream| stream.read(buffer))
    }
}

impl<S: Write, F: FnMut(&S) -> Option<String>> Write for Watched<S, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.while_alive(|stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.while_alive(Write::flush)
    }
}
