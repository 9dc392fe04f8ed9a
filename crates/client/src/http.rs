//! One HTTP/1.0 exchange. In 1.0 the body simply ends with the connection.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::time::Duration;

use interprocess::ConnectWaitMode;
use interprocess::local_socket::ConnectOptions;
pub(crate) use interprocess::local_socket::Stream;
use interprocess::local_socket::traits::{Stream as _, StreamCommon as _};
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Home, Secret, socket};
use serde::Serialize;
use zeroize::Zeroizing;

use crate::deadline::{PROBE_TIME, SILENCE, Watched, is_timeout};

const MAX_HEAD_BYTES: u64 = 256 << 10;

pub(crate) trait Channel: Read + Write + Send {}

impl<T: Read + Write + Send> Channel for T {}

pub(crate) type ReplyBody = BufReader<Box<dyn Channel>>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wait {
    ForReply,
    ForEvents,
}

/// The `body` of a call that has none.
pub const NO_BODY: Option<&()> = None;

pub(crate) struct Connection {
    pub stream: Box<dyn Channel>,
    pub host: String,
    pub key: Option<Secret>,
}

pub(crate) struct Head {
    pub status: u16,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
}

pub(crate) fn connect(home: &Home) -> io::Result<Stream> {
    socket::with_name(home, |name| {
        ConnectOptions::new().name(name).wait_mode(ConnectWaitMode::Timeout(PROBE_TIME)).connect_sync()
    })
}

fn with_timeout(stream: Stream, timeout: Duration) -> Stream {
    // Windows has no timeouts on pipes.
    let _ = stream.set_recv_timeout(Some(timeout)).and_then(|()| stream.set_send_timeout(Some(timeout)));
    stream
}

/// The stream, ending in an error when the daemon behind it no longer answers anyone.
pub(crate) fn watched(stream: Stream, home: &Home) -> Box<dyn Channel> {
    let home = home.clone();
    Box::new(Watched::new(with_timeout(stream, SILENCE), move |stream: &Stream| {
        // A daemon that is stopping has closed its door, and still finishes what it has begun.
        let asked = connect(&home).and_then(|second| ask_health(with_timeout(second, PROBE_TIME), "lanyard", None));
        asked.is_err_and(|error| is_timeout(&error)).then(|| match stream.peer_creds().ok().and_then(|peer| peer.pid()) {
            Some(pid) => format!(
                "The daemon (process {pid}) does not answer. If it is suspended, `kill -CONT {pid}` lets it go on; else end it with `kill -9 {pid}`."
            ),
            None => "The daemon does not answer. If its process, lanyardd, is suspended, let it go on; else end it.".into(),
        })
    }))
}

/// Any answer will do, also a refusal.
pub(crate) fn ask_health(mut stream: impl Read + Write, host: &str, key: Option<&Secret>) -> io::Result<()> {
    let authorization = key.map(|key| format!("Authorization: Bearer {}\r\n", key.expose())).unwrap_or_default();
    let request = Zeroizing::new(format!("GET /api/health HTTP/1.0\r\nHost: {host}\r\n{authorization}\r\n"));
    stream.write_all(request.as_bytes()).and_then(|()| stream.flush()).and_then(|()| stream.read_exact(&mut [0]))
}

/// Sends JSON, and gives a reader that stands at the start of the reply's body.
pub(crate) fn send(
    connection: Connection,
    method: &str,
    path: &str,
    body: Option<&impl Serialize>,
) -> ApiResult<ReplyBody> {
    send_with(connection, method, path, None, body)
}

pub(crate) fn send_with(
    connection: Connection,
    method: &str,
    path: &str,
    header: Option<(&str, &str)>,
    body: Option<&impl Serialize>,
) -> ApiResult<ReplyBody> {
    let body =
        body.map(serde_json::to_vec).transpose().map_err(|_| ApiError::invalid("The request is not valid JSON."))?;
    let headers = [("Content-Type", "application/json")].into_iter().chain(header);
    let headers: Vec<_> = headers.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
    exchange(connection, method, path, &headers, &Zeroizing::new(body.unwrap_or_default())).map(|(_, body)| body)
}

pub(crate) fn exchange(
    Connection { mut stream, host, key }: Connection,
    method: &str,
    path: &str,
    headers: &[(String, String)],
    body: &[u8],
) -> ApiResult<(Head, ReplyBody)> {
    if !method.bytes().chain(path.bytes()).all(|byte| byte.is_ascii_graphic()) {
        return Err(ApiError::invalid("A route must be percent-encoded."));
    }
    let mut head = Zeroizing::new(format!("{method} {path} HTTP/1.0\r\nContent-Length: {}\r\n", body.len()));
    let bearer = key.map(|key| Zeroizing::new(format!("Bearer {}", key.expose())));
    let own =
        [("Host", host.as_str())].into_iter().chain(bearer.as_deref().map(|bearer| ("Authorization", bearer.as_str())));
    for (name, value) in own.chain(headers.iter().map(|(name, value)| (name.as_str(), value.as_str()))) {
        if name.contains(char::is_control) || value.contains(char::is_control) {
            return Err(ApiError::invalid("A header or key holds a control character. Copy it again."));
        }
        head.extend([name, ": ", value, "\r\n"]);
    }
    head.push_str("\r\n");
    // The daemon answers an oversized body without reading it, so a failed write may have a reply.
    let _ = stream.write_all(head.as_bytes()).and_then(|()| stream.write_all(body)).and_then(|()| stream.flush());

    let mut reply = BufReader::new(stream);
    let mut lines = reply
        .by_ref()
        .take(MAX_HEAD_BYTES)
        .split(b'\n')
        .map(|line| line.map(|line| String::from_utf8_lossy(&line).trim_end().to_owned()));
    let first = lines.next().ok_or_else(cut_off)?.map_err(broken)?;
    let status = first.split(' ').nth(1).and_then(|status| status.parse().ok()).ok_or_else(cut_off)?;
    let headers = lines
        .map_while(Result::ok)
        .map_while(|line| line.split_once(':').map(|(name, value)| (name.to_lowercase(), value.trim().to_owned())))
        .collect();
    Ok((Head { status, headers }, reply))
}

pub(crate) fn broken(error: io::Error) -> ApiError {
    if error.kind() == io::ErrorKind::TimedOut { unreachable(error.to_string()) } else { cut_off() }
}

pub(crate) fn cut_off() -> ApiError {
    unreachable("The daemon stopped before it answered. Try again.")
}

pub(crate) fn unreachable(message: impl Into<String>) -> ApiError {
    ApiError::new(ErrorCode::DaemonUnreachable, message)
}
