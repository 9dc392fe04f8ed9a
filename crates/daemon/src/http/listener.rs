//! A TCP listener that strangers cannot fill up.

use std::collections::VecDeque;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::{AbortHandle, JoinSet};

/// Past this, the oldest connection that has proven nothing makes room. Two listeners of this size
/// stay well within the usual limit of 1,024 open files.
const MOST_CONNECTIONS: usize = 256;
const BACKLOG: u32 = 1024;

/// Whether a connection has sent a request that was authentic.
#[derive(Default)]
pub(crate) struct Trust(AtomicBool);

impl Trust {
    pub(crate) fn earn(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Dropping it frees the port at once, and ends its connections.
pub(crate) struct Listening {
    pub address: SocketAddr,
    socket: Arc<Mutex<Option<TcpListener>>>,
    task: AbortHandle,
}

impl Listening {
    pub(crate) fn start<F>(
        address: SocketAddr,
        serve: impl Fn(TcpStream, IpAddr, Arc<Trust>) -> F + Send + 'static,
    ) -> io::Result<Self>
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // On Windows this option would let another program take the port over.
        socket.set_reuseaddr(crate::platform::REUSES_ADDRESS)?;
        socket.bind(address)?;
        let (address, socket) = (socket.local_addr()?, Arc::new(Mutex::new(Some(socket.listen(BACKLOG)?))));
        let accepting = socket.clone();
        let task = tokio::spawn(async move {
            let (mut tasks, mut connections) = (JoinSet::new(), VecDeque::<(AbortHandle, Arc<Trust>)>::new());
            loop {
                let accepted = std::future::poll_fn(|context| {
                    accepting.lock().as_ref().map_or(Poll::Pending, |socket| socket.poll_accept(context))
                });
                let Ok((stream, from)) = accepted.await else {
                    tokio::time::sleep(Duration::from_millis(100)).await;
                    continue;
                };
                while tasks.try_join_next().is_some() {}
                connections.retain(|(task, _)| !task.is_finished());
                if connections.len() >= MOST_CONNECTIONS {
                    let stranger = connections.iter().position(|(_, trust)| !trust.0.load(Ordering::Relaxed));
                    connections.remove(stranger.unwrap_or(0)).inspect(|(task, _)| task.abort());
                }
                let _ = stream.set_nodelay(true);
                let trust = Arc::new(Trust::default());
                connections.push_back((tasks.spawn(serve(stream, from.ip(), trust.clone())), trust));
            }
        });
        Ok(Self { address, socket, task: task.abort_handle() })
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        self.socket.lock().take();
        self.task.abort();
    }
}

type Applied<Config, Open> = Option<(Config, Result<Open, String>)>;

/// A listener that follows its table in the config.
pub(crate) struct Switch<Config, Open>(Mutex<Applied<Config, Open>>);

impl<Config, Open> Default for Switch<Config, Open> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<Config: Clone + PartialEq, Open> Switch<Config, Open> {
    /// Starts, moves or stops it. False when nothing has changed.
    pub(crate) fn apply(
        &self,
        table: &str,
        config: &Config,
        address: Option<SocketAddr>,
        open: impl FnOnce(SocketAddr) -> Result<Open, String>,
    ) -> bool {
        let mut state = self.0.lock();
        if state.as_ref().map_or(address.is_none(), |(applied, open)| applied == config && open.is_ok()) {
            return false;
        }
        // The old one goes first, since the new one may need its port.
        let problem_before = state.take().and_then(|(_, open)| open.err());
        *state = address.map(|address| {
            let open = open(address).map_err(|cause| {
                format!("Lanyard cannot listen on {address}: {cause}. Correct [{table}] in config.toml.")
            });
            match &open {
                Ok(_) => tracing::info!("[{table}] listens on {address}"),
                Err(problem) if problem_before.as_ref() == Some(problem) => {}
                Err(problem) => tracing::warn!("{problem}"),
            }
            (config.clone(), open)
        });
        true
    }

    /// `None` while it is off.
    pub(crate) fn inspect<T>(&self, look: impl FnOnce(&Config, &Result<Open, String>) -> T) -> Option<T> {
        self.0.lock().as_ref().map(|(config, open)| look(config, open))
    }

    pub(crate) fn problem(&self) -> Option<String> {
        self.inspect(|_, open| open.as_ref().err().cloned())?
    }
}
