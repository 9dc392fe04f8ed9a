//! Typed calls to the daemon. They block and need no runtime, which keeps `lanyard token` quick.

mod access;
mod deadline;
mod events;
mod http;
mod launch;
mod people;
pub mod platform;
mod remote;
mod routes;
mod services;
mod upgrade;
mod webhooks;

pub use access::ProxiedReply;
pub use events::Events;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Home, text};
pub use remote::API_KEY_VARIABLE;
use remote::Remote;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// A handle on one home's daemon, or on the one that it is paired with. Each call makes its own connection.
#[derive(Clone, Debug)]
pub struct Client {
    home: Home,
    starts_daemon: bool,
}

impl Client {
    /// A client that starts the daemon whenever it finds none.
    pub fn new(home: Home) -> Self {
        Self { home, starts_daemon: true }
    }

    /// A client that fails with `daemon_unreachable` when it finds no daemon.
    pub fn passive(home: Home) -> Self {
        Self { home, starts_daemon: false }
    }

    pub fn home(&self) -> &Home {
        &self.home
    }

    /// Calls any route, and gives the whole reply when its `ok` is true.
    pub fn call(&self, method: &str, path: &str, body: Option<&impl Serialize>) -> ApiResult<Value> {
        match self.call_once(method, path, body) {
            Err(error) if upgrade::is_unknown_route(&error) && self.replace_older_daemon()? => {
                self.call_once(method, path, body)
            }
            Err(error) if error.code == ErrorCode::VaultLocked && self.share_session() => {
                self.call_once(method, path, body)
            }
            outcome => outcome,
        }
    }

    fn call_once(&self, method: &str, path: &str, body: Option<&impl Serialize>) -> ApiResult<Value> {
        read_reply(http::send(self.connect(Wait::ForReply)?, method, path, body)?)
    }

    /// Follows `GET /api/events` until the daemon stops.
    pub fn events(&self) -> ApiResult<Events> {
        match http::exchange(self.connect(Wait::ForEvents)?, "GET", "/api/events", &[], &[])? {
            (head, body) if head.status == 200 => Ok(Events::new(body)),
            (_, refusal) => read_reply(refusal).and_then(|_| Err(http::cut_off())),
        }
    }

    fn connect(&self, wait: Wait) -> ApiResult<http::Connection> {
        if let Some(remote) = Remote::of(&self.home)? {
            return remote.connect(wait);
        }
        let stream = self.connect_socket()?;
        // Asking a quiet daemon whether it is there would wake it for nothing.
        let stream = if wait == Wait::ForEvents { Box::new(stream) } else { http::watched(stream, &self.home) };
        Ok(http::Connection { stream, host: "lanyard".into(), key: remote::key_from_environment() })
    }

    fn connect_socket(&self) -> ApiResult<http::Stream> {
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

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    ForReply,
    ForEvents,
}

/// The `body` of a call that has none.
pub const NO_BODY: Option<&()> = None;

fn read_reply(reply: impl std::io::BufRead) -> ApiResult<Value> {
    // Nothing past the value is read: a daemon that had no use for our body ends with a reset.
    let first_value = serde_json::Deserializer::from_reader(reply).into_iter().next();
    let mut reply: Value = first_value.ok_or_else(http::cut_off)?.map_err(|error| http::broken(error.into()))?;
    if reply["ok"] == true {
        return Ok(reply);
    }
    let error = reply.get_mut("error").map(Value::take).unwrap_or_default();
    // A newer daemon may send a code that this client does not know; its message still helps.
    let code = error["code"].as_str().and_then(ErrorCode::from_word).unwrap_or(ErrorCode::Internal);
    Err(ApiError::new(code, error["message"].as_str().unwrap_or("The daemon gave no reason. See its log.")))
}

fn parse<T: DeserializeOwned>(value: Value) -> ApiResult<T> {
    // The parser's own message could quote a token.
    serde_json::from_value(value).map_err(|_| {
        ApiError::new(
            ErrorCode::Internal,
            "The daemon's reply is of another version. Run `lanyard daemon restart` and try again.",
        )
    })
}

fn unreachable(message: impl Into<String>) -> ApiError {
    ApiError::new(ErrorCode::DaemonUnreachable, message)
}

/// Opens an http or https link in the system browser, or in `$BROWSER`.
pub fn open_in_browser(url: &str) -> ApiResult<()> {
    if !text::is_web_url(url) {
        return Err(ApiError::invalid("Only http and https links are opened."));
    }
    webbrowser::open(url).map_err(|error| {
        ApiError::new(ErrorCode::Internal, format!("No browser could be opened ({error}). Open the link by hand."))
    })
}

#[cfg(test)]
mod tests {
    use std::io::{self, BufReader, Read};

    use super::*;

    struct Reset;

    impl Read for Reset {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::ConnectionReset.into())
        }
    }

    #[test]
    fn a_reset_matters_only_before_the_reply_is_whole() {
        let read = |text: &str| read_reply(BufReader::new(text.as_bytes().chain(Reset)));
        assert_eq!(read(r#"{"ok":true,"pid":7}"#).unwrap()["pid"], 7);
        assert_eq!(read(r#"{"ok":true,"#).unwrap_err().code, ErrorCode::DaemonUnreachable);
    }
}
