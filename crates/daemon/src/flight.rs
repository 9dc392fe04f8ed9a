use std::future::Future;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;
use tokio::task::AbortHandle;

/// The result of a run; `None` when it was stopped or it panicked.
pub(crate) type Landing<T> = Shared<BoxFuture<'static, Option<T>>>;

/// Work that runs once at a time. Callers share its result, and their leaving does not stop it.
pub(crate) struct Flight<T>(Mutex<Option<(Landing<T>, AbortHandle)>>);

impl<T> Default for Flight<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Clone + Send + Sync + 'static> Flight<T> {
    /// Joins the run under way, or else starts `work`.
    pub(crate) fn join_or_start(&self, work: impl Future<Output = T> + Send + 'static) -> Landing<T> {
        let mut current = self.0.lock();
        if let Some((landing, _)) = current.as_ref().filter(|(_, task)| !task.is_finished()) {
            return landing.clone();
        }
        let task = tokio::spawn(work);
        let handle = task.abort_handle();
        current.insert((task.map(Result::ok).boxed().shared(), handle)).0.clone()
    }

    pub(crate) fn under_way(&self) -> Option<Landing<T>> {
        self.0.lock().as_ref().filter(|(_, task)| !task.is_finished()).map(|(landing, _)| landing.clone())
    }

    /// Returns once the run under way can do nothing more.
    pub(crate) async fn stop(&self) {
        let current = self.0.lock().clone();
        if let Some((landing, task)) = current {
            task.abort();
            landing.await;
        }
    }
}
