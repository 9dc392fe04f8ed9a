//! The one connection that writes, and a cache that is valid only while it does not.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Mutex, MutexGuard};
use rusqlite::Connection;

use crate::Result;

const MOST_CACHED: usize = 256;

pub(crate) struct Writer {
    connection: Mutex<Connection>,
    /// Rises when the connection is taken and when it is given back, so it is odd while it is in use.
    epoch: AtomicU64,
}

pub(crate) struct Writing<'a> {
    connection: MutexGuard<'a, Connection>,
    epoch: &'a AtomicU64,
}

impl Writer {
    pub(crate) fn new(connection: Connection) -> Self {
        Self { connection: Mutex::new(connection), epoch: AtomicU64::new(0) }
    }

    pub(crate) fn lock(&self) -> Writing<'_> {
        let connection = self.connection.lock();
        self.epoch.fetch_add(1, Ordering::SeqCst);
        Writing { connection, epoch: &self.epoch }
    }

    /// For what changes no row.
    pub(crate) fn shared(&self) -> &Mutex<Connection> {
        &self.connection
    }
}

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        self.epoch.fetch_add(1, Ordering::SeqCst);
    }
}

impl Deref for Writing<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

impl DerefMut for Writing<'_> {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.connection
    }
}

/// Rows as they were read. Any write drops them all, so no query has to know what it outdates.
pub(crate) struct UntilWrite<K, V>(Mutex<(u64, HashMap<K, V>)>);

impl<K, V> Default for UntilWrite<K, V> {
    fn default() -> Self {
        Self(Mutex::new((0, HashMap::new())))
    }
}

impl<K: Eq + Hash, V: Clone> UntilWrite<K, V> {
    pub(crate) fn get_or_read(&self, writer: &Writer, key: K, read: impl FnOnce() -> Result<V>) -> Result<V> {
        let now = writer.epoch.load(Ordering::SeqCst);
        if let (epoch, rows) = &*self.0.lock()
            && *epoch == now
            && let Some(row) = rows.get(&key)
        {
            return Ok(row.clone());
        }
        let row = read()?;
        let (epoch, rows) = &mut *self.0.lock();
        if now.is_multiple_of(2) && writer.epoch.load(Ordering::SeqCst) == now {
            if std::mem::replace(epoch, now) != now || rows.len() >= MOST_CACHED {
                rows.clear();
            }
            rows.insert(key, row.clone());
        }
        Ok(row)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_was_read_before_or_during_a_write_is_given_after_it() {
        let (writer, cache) = (Writer::new(Connection::open_in_memory().unwrap()), UntilWrite::default());
        let get = |stored: u8| cache.get_or_read(&writer, (), || Ok(stored)).unwrap();
        assert_eq!([get(1), get(2)], [1, 1]);
        let writing = writer.lock();
        assert_eq!([get(3), get(4)], [3, 4]);
        drop(writing);
        let overtaken = || Ok((writer.lock(), 5).1);
        assert_eq!([cache.get_or_read(&writer, (), overtaken).unwrap(), get(6), get(7)], [5, 6, 6]);
    }
}
