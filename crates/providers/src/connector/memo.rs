//! Answers that are worth keeping between syncs, in memory only. Losing one costs a request.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

const KEPT_FOR: Duration = Duration::from_secs(24 * 3600);
/// For all of a provider's accounts.
const MOST_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(crate) struct Memo(Mutex<Notes>);

#[derive(Default)]
struct Notes {
    by_key: HashMap<String, (Instant, String)>,
    bytes: usize,
}

impl Memo {
    pub(crate) fn recall(&self, key: &str) -> Option<String> {
        let notes = self.0.lock().ok()?;
        notes.by_key.get(key).filter(|(at, _)| at.elapsed() < KEPT_FOR).map(|(_, text)| text.clone())
    }

    pub(crate) fn remember(&self, key: String, text: String) {
        let Ok(mut notes) = self.0.lock() else { return };
        if let Some((_, replaced)) = notes.by_key.remove(&key) {
            notes.bytes -= key.len() + replaced.len();
        }
        let size = key.len() + text.len();
        if size > MOST_BYTES {
            return;
        }
        if notes.bytes + size > MOST_BYTES {
            *notes = Notes::default();
        }
        notes.bytes += size;
        notes.by_key.insert(key, (Instant::now(), text));
    }
}
