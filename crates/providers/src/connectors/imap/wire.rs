//! Cutting a server's stream into responses, each within limits. `imap-proto` then parses them one by one, so a
//! response that it cannot read costs only itself.

use std::io;
use std::time::Duration;

use imap_proto::Response;
use lanyard_protocol::{Secret, text};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use crate::net::socket::Socket;

/// The answer to a search names each message, and this holds two million.
const MOST_RESPONSE_BYTES: usize = 16 << 20;
/// More is never asked for. What a server sends past it is dropped.
const MOST_LITERAL_BYTES: usize = 1 << 20;
/// The parser recurses for each bracket.
const MOST_NESTING: usize = 32;

pub(super) struct Wire {
    socket: BufReader<Socket>,
    /// For each silence.
    timeout: Duration,
}

/// One response, with its literals.
#[derive(Default)]
pub(super) struct Frame {
    pub bytes: Vec<u8>,
    pub has_literal: bool,
    depth: usize,
    /// The parser would overflow its stack, or panic.
    is_unsafe: bool,
}

impl Frame {
    pub(super) fn response(&self) -> Option<Response<'_>> {
        (!self.is_unsafe).then(|| Response::parse(&self.bytes).ok()).flatten().map(|(_, response)| response)
    }

    /// What follows this beginning, in any case.
    pub(super) fn after(&self, beginning: &str) -> Option<String> {
        let (start, rest) = self.bytes.split_at_checked(beginning.len())?;
        start.eq_ignore_ascii_case(beginning.as_bytes()).then(|| String::from_utf8_lossy(rest).trim().to_owned())
    }

    /// Checks the line that starts here, and gives the size of the literal that it announces.
    fn scan(&mut self, start: usize) -> Option<(usize, usize)> {
        const NO_DATE: &[u8] = b"INTERNALDATE NIL";
        let (line, mut is_quoted, mut is_escaped) = (&self.bytes[start..], false, false);
        for (at, byte) in line.iter().enumerate() {
            match byte {
                _ if std::mem::take(&mut is_escaped) => {}
                b'\\' if is_quoted => is_escaped = true,
                b'"' => is_quoted = !is_quoted,
                _ if is_quoted => {}
                b'(' => self.depth += 1,
                b')' => self.depth = self.depth.saturating_sub(1),
                b'I' | b'i' => {
                    self.is_unsafe |=
                        line.get(at..at + NO_DATE.len()).is_some_and(|it| it.eq_ignore_ascii_case(NO_DATE))
                }
                _ => {}
            }
            self.is_unsafe |= self.depth > MOST_NESTING;
        }
        let announced = line.strip_suffix(b"}\r\n")?;
        let opening = announced.iter().rposition(|byte| *byte == b'{')?;
        Some((start + opening, str::from_utf8(&announced[opening + 1..]).ok()?.parse().ok()?))
    }
}

impl Wire {
    pub(super) fn new(socket: Socket, timeout: Duration) -> Self {
        Self { socket: BufReader::with_capacity(64 << 10, socket), timeout }
    }

    /// Drops what has arrived unread, which before STARTTLS could be anyone's.
    pub(super) fn into_socket(self) -> Socket {
        self.socket.into_inner()
    }

    pub(super) async fn send(&mut self, line: &str) -> io::Result<()> {
        let sending = async {
            self.socket.write_all(Secret::new(format!("{line}\r\n")).expose().as_bytes()).await?;
            self.socket.flush().await
        };
        tokio::time::timeout(self.timeout, sending).await?
    }

    /// Waits for as long as it takes, and loses nothing when it is dropped.
    pub(super) async fn readable(&mut self) -> io::Result<()> {
        self.socket.fill_buf().await.map(drop)
    }

    async fn fill(&mut self) -> io::Result<&[u8]> {
        if self.socket.buffer().is_empty() {
            tokio::time::timeout(self.timeout, self.socket.fill_buf()).await??;
        }
        Some(self.socket.buffer()).filter(|bytes| !bytes.is_empty()).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    pub(super) async fn read(&mut self) -> io::Result<Frame> {
        let mut frame = Frame::default();
        loop {
            let start = frame.bytes.len();
            self.read_line(&mut frame.bytes).await?;
            let Some((opening, size)) = frame.scan(start) else { return Ok(frame) };
            let mut literal = self.read_literal(size).await?;
            if frame.depth > 1 {
                // The parser takes the names in a structure for UTF-8.
                literal = text::decode(&literal).into_owned().into();
            }
            frame.bytes.truncate(opening);
            frame.bytes.extend(format!("{{{}}}\r\n", literal.len()).bytes());
            frame.bytes.extend(literal);
            frame.has_literal = true;
        }
    }

    async fn read_literal(&mut self, size: usize) -> io::Result<Vec<u8>> {
        let (mut literal, mut left) = (Vec::with_capacity(size.min(MOST_LITERAL_BYTES)), size);
        while left > 0 {
            let arrived = self.fill().await?;
            let count = arrived.len().min(left);
            literal.extend_from_slice(&arrived[..count.min(MOST_LITERAL_BYTES - literal.len())]);
            self.socket.consume(count);
            left -= count;
        }
        Ok(literal)
    }

    async fn read_line(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        while bytes.len() <= MOST_RESPONSE_BYTES {
            let arrived = self.fill().await?;
            let end = memchr::memchr(b'\n', arrived);
            let count = end.map_or(arrived.len(), |end| end + 1);
            bytes.extend_from_slice(&arrived[..count]);
            self.socket.consume(count);
            if end.is_some() {
                return Ok(());
            }
        }
        Err(io::Error::other("an answer is over the limit of 16 MiB"))
    }
}

/// Text as a quoted string. It must be ASCII, or be known to the server as it is.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace(['\r', '\n'], "").replace('\\', "\\\\").replace('"', "\\\""))
}

/// The parser leaves the escapes in a quoted string.
pub(super) fn unescaped(text: &str) -> String {
    text.split("\\\\").map(|piece| piece.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\")
}

/// UIDs in any order, as ranges.
pub(super) fn uid_set(uids: &[u32]) -> String {
    let mut uids = uids.to_vec();
    uids.sort_unstable();
    let ranges = uids.chunk_by(|one, next| next - one <= 1).map(|run| match run {
        [first, .., last] => format!("{first}:{last}"),
        _ => run[0].to_string(),
    });
    ranges.collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The frames up to the first failure, when the bytes arrive in pieces of this size.
    fn frames(bytes: Vec<u8>, piece: usize) -> Vec<Frame> {
        tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
            let (near, mut far) = tokio::io::duplex(piece);
            tokio::spawn(async move { far.write_all(&bytes).await });
            let (mut wire, mut frames) = (Wire::new(Box::new(near), Duration::from_secs(60)), Vec::new());
            while let Ok(frame) = wire.read().await {
                frames.push(frame);
            }
            frames
        })
    }

    #[test]
    fn a_response_past_a_limit_costs_only_itself() {
        let large = format!("* 1 FETCH (BODY[1] {{3000000}}\r\n{})\r\n", "x".repeat(3_000_000));
        let deep = format!("* 2 FETCH (BODYSTRUCTURE {})\r\n", "(".repeat(100_000));
        let undated = "* 3 FETCH (INTERNALDATE nil)\r\n";
        let frames = frames([&large, &deep, undated, "* 4 EXISTS\r\n"].concat().into(), 1 << 16);
        assert_eq!(
            frames.iter().map(|frame| frame.response().is_some()).collect::<Vec<_>>(),
            [true, false, false, true]
        );
        assert!(frames[0].bytes.len() < MOST_LITERAL_BYTES + 100);
    }

    #[test]
    fn an_endless_line_is_given_up() {
        assert!(frames([vec![b'x'; MOST_RESPONSE_BYTES + (1 << 17)], b"\r\n".into()].concat(), 1 << 16).is_empty());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(17), cases: 100, ..Default::default() })]

        #[test]
        fn a_literal_never_passes_for_a_response(text in r#"(\r\n|L1 OK|\{5\}|\(|"|[ -~]){0,60}"#, piece in 1..40_usize) {
            let first = format!("* 1 FETCH (UID 7 BODY[1] {{{}}}\r\n{text})\r\n", text.len());
            let frames = frames(format!("{first}L1 OK done\r\n").into(), piece);
            prop_assert_eq!(frames.len(), 2);
            prop_assert!(frames[0].bytes == first.as_bytes() && frames[0].response().is_some());
        }

        #[test]
        fn quoting_is_undone(text in r#"[\\"a ]{0,12}"#) {
            let quoted = quoted(&text);
            prop_assert_eq!(unescaped(&quoted[1..quoted.len() - 1]), text);
        }

        #[test]
        fn a_set_names_exactly_its_uids(uids in prop::collection::btree_set(1..40_u32, 1..30)) {
            let set = uid_set(&uids.iter().rev().copied().collect::<Vec<_>>()) + " ";
            let ranges = imap_proto::core::sequence_set(set.as_bytes()).unwrap().1;
            prop_assert_eq!(ranges.into_iter().flatten().collect::<Vec<_>>(), Vec::from_iter(uids));
        }
    }
}
