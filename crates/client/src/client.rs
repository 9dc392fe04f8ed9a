//! The handle, and how it reaches its daemon.

use lanyard_protocol::{ApiResult, Home, WINDOW_HEADER};
use serde::Serialize;
use serde_json::Value;

use crate::events::Events;
use crate::http::{self, Wait, unreachable};
use crate::remote::{self, Remote};
use crate::reply::read_reply;
use crate::{deadline, launch};

/// A handle on one home's daemon, or on the one that it is paired with. Each call makes its own connection.
#[derive(Clone, Debug)]
pub struct Client {
    home: Home,
    starts_daemon: bool,
    is_window: bool,
}

impl Client {
    /// A client that starts the daemon whenever it finds none.
    pub fn new(home: Home) -> Self {
        Self { home, starts_daemon: true, is_window: false }
    }

    /// A client that fails with `daemon_unreachable` when it finds no daemon.
    pub fn passive(home: Home) -> Self {
        Self { home, starts_daemon: false, is_window: false }
    }

    /// The same client for the desktop window, whose own reading is left out of the audit log.
    #[doc(hidden)]
    pub fn for_window(&self) -> Self {
        Self { is_window: true, ..self.clone() }
    }

    pub fn home(&self) -> &Home {
        &self.home
    }

    pub(crate) fn call_once(&self, method: &str, path: &str, body: Option<&impl Serialize>) -> ApiResult<Value> {
        let mark = self.is_window.then_some((WINDOW_HEADER, "1"));
        read_reply(http::send_with(self.connect(Wait::ForReply)?, method, path, mark, body)?)
    }

    /// Follows `GET /api/events` until the daemon stops.
    pub fn events(&self) -> ApiResult<Events> {
        match http::exchange(self.connect(Wait::ForEvents)?, "GET", "/api/events", &[], &[])? {
            (head, body) if head.status == 200 => Ok(Events::new(body)),
            (_, refusal) => read_reply(refusal).and_then(|_| Err(http::cut_off())),
        }
    }

    pub(crate) fn connect(&self, wait: Wait) -> ApiResult<http::Connection> {
        if let Some(remote) = Remote::of(&self.home)? {
            return remote.connect(wait);
        }
        let stream = self.connect_socket()?;
        // Asking a quiet daemon whether it is there would wake it for nothing.
        let stream = if wait == Wait::ForEvents { Box::new(stream) } else { http::watched(stream, &self.home) };
        Ok(http::Connection { stream, host: "lanyard".into(), key: remote::key_from_environment() })
    }

    pub(crate) fn connect_socket(&self) -> ApiResult<http::Stream> {
        match http::connect(&self.home) {
            Ok(stream) => Ok(stream),
            Err(error) if self.starts_daemon && launch::means_not_running(&error) => launch::start(&self.home),
            Err(error) if launch::means_not_running(&error) => {
                Err(unreachable("The daemon is not running. Start it with `lanyard daemon start`."))
            }
            Err(error) if deadline::is_timeout(&error) => Err(unreachable(
                "The daemon takes no more connections. If its process, lanyardd, is suspended, let it go on; else end it.",
            )),
            Err(error) => Err(unreachable(format!(
                "Cannot open {}: {error}. Check that the folder is yours.",
                self.home.socket().display()
            ))),
        }
    }
}
