//! One HTTP/1.0 exchange on the local socket. In 1.0 the body simply ends with the connection.

use std::io::{self, BufRead, BufReader, Write};

pub(crate) use interprocess::local_socket::Stream;
use interprocess::local_socket::traits::Stream as _;
use lanyard_protocol::{ApiError, ApiResult, Home, socket};
use serde::Serialize;
use zeroize::Zeroizing;

pub(crate) fn connect(home: &Home) -> io::Result<Stream> {
    socket::with_name(home, Stream::connect)
}

/// Sends a request, and gives a reader that stands at the start of the reply's body.
pub(crate) fn send(
    mut stream: Stream,
    method: &str,
    path: &str,
    body: Option<&impl Serialize>,
) -> ApiResult<BufReader<Stream>> {
    if !method.bytes().chain(path.bytes()).all(|byte| byte.is_ascii_graphic()) {
        return Err(ApiError::invalid("A route must be percent-encoded."));
    }
    let body =
        body.map(serde_json::to_vec).transpose().map_err(|_| ApiError::invalid("The request is not valid JSON."))?;
    let body = Zeroizing::new(body.unwrap_or_default());
    let head = format!(
        "{method} {path} HTTP/1.0\r\nHost: lanyard\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    // The daemon answers an oversized body without reading it, so a failed write may have a reply.
    let _ = stream.write_all(head.as_bytes()).and_then(|()| stream.write_all(&body));

    let mut reply = BufReader::new(stream);
    let mut line = Vec::new();
    while line != b"\r\n" {
        line.clear();
        if reply.read_until(b'\n', &mut line).map_err(|_| cut_off())? == 0 {
            return Err(cut_off());
        }
    }
    Ok(reply)
}

pub(crate) fn cut_off() -> ApiError {
    crate::unreachable("The daemon stopped before it answered. Try again.")
}
