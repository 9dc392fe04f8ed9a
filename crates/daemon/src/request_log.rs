//! Every request to a provider and its response. Entries arrive here with their secrets removed.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use lanyard_protocol::{Event, Home, LogEntry, LogQuery};

use crate::events::{Audience, Events};
use crate::log_file::LogFile;

/// For each of its two files: some 5,000 requests.
const MOST_BYTES: u64 = 2 << 20;
const DEFAULT_LIMIT: u32 = 100;

pub(crate) struct RequestLog {
    file: LogFile,
    events: Arc<Events>,
}

impl RequestLog {
    pub(crate) fn new(home: &Home, events: Arc<Events>) -> Self {
        Self { file: LogFile::new(home.data_folder().join("requests.log"), MOST_BYTES), events }
    }

    pub(crate) fn path(&self) -> PathBuf {
        let [current, _] = self.file.paths();
        current
    }

    pub(crate) fn record(&self, entry: LogEntry) {
        if let Ok(line) = serde_json::to_string(&entry) {
            self.file.append(format!("{line}\n").as_bytes());
        }
        self.events.publish(Audience::Host, Event::Logged { entry: Box::new(entry) });
    }

    /// So that an account's requests follow it. Inside any other value, the quotes would be escaped.
    pub(crate) fn rename(&self, old: &str, new: &str) {
        let [old, new] = [old, new].map(|name| format!(r#""account":{}"#, serde_json::Value::from(name)));
        self.file.replace_text(&old, &new);
    }

    /// Newest first. A line that a crash or a full disk cut short is passed over.
    pub(crate) fn read(&self, query: &LogQuery) -> Vec<LogEntry> {
        let files = self.file.paths().map(|path| fs::read(path).unwrap_or_default());
        let entries = files
            .iter()
            .flat_map(|file| file.rsplit(|byte| *byte == b'\n'))
            .filter_map(|line| serde_json::from_slice(line).ok());
        entries.filter(|entry| query.matches(entry)).take(query.limit.unwrap_or(DEFAULT_LIMIT) as usize).collect()
    }
}
