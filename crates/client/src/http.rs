//! One HTTP/1.0 exchange. In 1.0 the body simply ends with the connection.

use std::io::{self, BufRead, BufReader, Read, Write};

pub(crate) use interprocess::local_socket::Stream;
use interprocess::local_socket::traits::Stream as _;
use lanyard_protocol::{ApiError, ApiResult, Home, Secret, socket};
use serde::Serialize;
use zeroize::Zeroizing;

const MAX_HEAD_BYTES: u64 = 256 << 10;

pub(crate) trait Channel: Read + Write + Send {}

impl<T: Read + Write + Send> Channel for T {}

pub(crate) type ReplyBody = BufReader<Box<dyn Channel>>;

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
    socket::with_name(home, Stream::connect)
}

/// Sends JSON, and gives a reader that stands at the start of the reply's body.
pub(crate) fn send(
    connection: Connection,
    method: &str,
    path: &str,
    body: Option<&impl Serialize>,
) -> ApiResult<ReplyBody> {
    let body =
        body.map(serde_json::to_vec).transpose().map_err(|_| ApiError::invalid("The request is not valid JSON."))?;
    let json = [("Content-Type".to_owned(), "application/json".to_owned())];
    exchange(connection, method, path, &json, &Zeroizing::new(body.unwrap_or_default())).map(|(_, body)| body)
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
        .map_while(Result::ok)
        .map(|line| String::from_utf8_lossy(&line).trim_end().to_owned());
    let status = lines.next().and_then(|line| line.split(' ').nth(1)?.parse().ok()).ok_or_else(cut_off)?;
    let headers = lines
        .map_while(|line| line.split_once(':').map(|(name, value)| (name.to_lowercase(), value.trim().to_owned())))
        .collect();
    Ok((Head { status, headers }, reply))
}

pub(crate) fn cut_off() -> ApiError {
    crate::unreachable("The daemon stopped before it answered. Try again.")
}
