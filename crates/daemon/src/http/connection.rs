//! A client's connection, which neither a client that has gone nor one that never reads can keep for good.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Sleep;

/// For a client to take any of a reply that is waiting for it.
const WRITE_TIME: Duration = Duration::from_secs(30);

pub(crate) struct Connection<S> {
    stream: Arc<Mutex<S>>,
    stalled: Option<Pin<Box<Sleep>>>,
}

/// What the client sends after its request. The server does not read while it answers, so an endless reply must.
#[derive(Clone)]
pub(crate) struct Input(Arc<Mutex<dyn AsyncRead + Send + Unpin>>);

impl Input {
    /// The client has then gone, or has closed only its own side. Only a write can tell which.
    pub(crate) async fn ended(&self) {
        let read = |context: &mut Context<'_>| {
            let mut bytes = [0; 8192];
            let mut buffer = ReadBuf::new(&mut bytes);
            let outcome = ready!(Pin::new(&mut *self.0.lock()).poll_read(context, &mut buffer));
            Poll::Ready(outcome.is_ok() && !buffer.filled().is_empty())
        };
        while std::future::poll_fn(read).await {}
    }
}

impl<S: AsyncRead + Send + Unpin + 'static> Connection<S> {
    pub(crate) fn new(stream: S) -> (Self, Input) {
        let stream = Arc::new(Mutex::new(stream));
        (Self { stream: stream.clone(), stalled: None }, Input(stream))
    }
}

impl<S: Unpin> Connection<S> {
    fn within_deadline<T>(
        &mut self,
        context: &mut Context<'_>,
        write: impl FnOnce(Pin<&mut S>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        let written = write(Pin::new(&mut *self.stream.lock()), context);
        if written.is_ready() {
            self.stalled = None;
            return written;
        }
        ready!(self.stalled.get_or_insert_with(|| Box::pin(tokio::time::sleep(WRITE_TIME))).as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Connection<S> {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream.lock()).poll_read(context, buffer)
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Connection<S> {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.within_deadline(context, |stream, context| stream.poll_write(context, bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.within_deadline(context, AsyncWrite::poll_flush)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.within_deadline(context, AsyncWrite::poll_shutdown)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_slow_reader_is_served_and_one_that_stops_is_dropped() {
        let (ours, mut theirs) = tokio::io::duplex(1);
        let (mut connection, _) = Connection::new(ours);
        let read_slowly = async {
            for _ in 0..4 {
                tokio::time::sleep(WRITE_TIME / 2).await;
                theirs.read_u8().await.unwrap();
            }
        };
        tokio::join!(connection.write_all(b"five!"), read_slowly).0.unwrap();
        assert_eq!(connection.write_all(b"more").await.unwrap_err().kind(), io::ErrorKind::TimedOut);
    }
}
