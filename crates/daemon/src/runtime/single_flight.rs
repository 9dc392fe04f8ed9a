use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;
use tokio::task::AbortHandle;

/// The result of a run; `None` when it was stopped or it panicked.
pub(crate) type SharedResult<T> = Shared<BoxFuture<'static, Option<T>>>;

/// Work that runs once at a time. Callers share its result, and their leaving does not stop it.
pub(crate) struct SingleFlight<T>(Mutex<Option<(SharedResult<T>, AbortHandle)>>);

impl<T> Default for SingleFlight<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Clone + Send + Sync + 'static> SingleFlight<T> {
    /// Joins the run under way, or else starts `work`.
    pub(crate) fn join_or_start(&self, work: impl Future<Output = T> + Send + 'static) -> SharedResult<T> {
        let mut current = self.0.lock();
        if let Some((result, _)) = current.as_ref().filter(|(_, task)| !task.is_finished()) {
            return result.clone();
        }
        let task = tokio::spawn(work);
        let handle = task.abort_handle();
        current.insert((task.map(Result::ok).boxed().shared(), handle)).0.clone()
    }

    pub(crate) fn under_way(&self) -> Option<SharedResult<T>> {
        self.0.lock().as_ref().filter(|(_, task)| !task.is_finished()).map(|(result, _)| result.clone())
    }

    /// Returns once the run under way can do nothing more.
    pub(crate) async fn stop(&self) {
        let current = self.0.lock().clone();
        if let Some((result, task)) = current {
            task.abort();
            result.await;
        }
    }
}
