//! One connection: commands and their answers, each of them logged.

use std::io;
use std::sync::atomic::Ordering;
use std::time::Instant;

use lanyard_protocol::{LogEntry, Secret, clock};

use super::server::{Security, Server};
use super::wire::{Frame, Wire};
use crate::connectors::prelude::*;
use crate::net::Redactor;

/// A command may last this many timeouts, however steadily its answer trickles in.
const MOST_TIMEOUTS: u32 = 30;

pub(super) struct Connection {
    pub wire: Wire,
    pub server: Server,
    pub security: Security,
    /// In capitals. Empty while they are unknown.
    pub capabilities: Vec<String>,
    /// What the server may echo.
    pub secrets: Vec<Secret>,
    commands: u32,
    /// Why the server is about to hang up.
    farewell: Option<String>,
}

/// The server's words when it has refused a command, made safe to show.
pub(super) type Verdict = Result<(), String>;

impl Connection {
    pub(super) fn new(wire: Wire, server: Server, security: Security) -> Self {
        Self { wire, server, security, capabilities: Vec::new(), secrets: Vec::new(), commands: 0, farewell: None }
    }

    pub(super) fn offers(&self, capability: &str) -> bool {
        self.capabilities.iter().any(|offered| offered == capability)
    }

    pub(super) fn quote(&self, words: &str) -> String {
        let mut redactor = Redactor::default();
        self.secrets.iter().for_each(|secret| redactor.add(secret.expose()));
        // The redactor passes over short secrets, and a password can be one.
        let words = self.secrets.iter().fold(words.to_owned(), |words, secret| words.replace(secret.expose(), "…"));
        redactor.clean(&words).trim_end_matches('.').to_owned()
    }

    /// Takes the capabilities from the words after an OK, where it has them.
    pub(super) fn note_capabilities(&mut self, words: &str) {
        if let Some((list, _)) = words.to_uppercase().strip_prefix("[CAPABILITY ").and_then(|it| it.split_once(']')) {
            self.capabilities = list.split_whitespace().map(String::from).collect();
        }
    }

    pub(super) fn broken(&self, error: &io::Error) -> ProviderError {
        let host = &self.server.host;
        let cause = match (&self.farewell, error.kind()) {
            (Some(words), _) => words.clone(),
            (_, io::ErrorKind::TimedOut) => {
                return ProviderError::no_answer(format!("{host} did not answer in time. Try again later."));
            }
            (_, io::ErrorKind::UnexpectedEof) => "the server closed it".into(),
            _ => error.to_string(),
        };
        ProviderError::new(FaultKind::Interrupted, format!("The connection to {host} broke: {cause}. Try again later."))
    }

    pub(super) fn take_farewell(&mut self) -> Option<String> {
        self.farewell.take()
    }

    /// Sends a command, and gives its tag.
    pub(super) async fn send(&mut self, command: &str) -> io::Result<String> {
        self.commands += 1;
        let tag = format!("L{} ", self.commands);
        self.wire.send(Secret::new(format!("{tag}{command}")).expose()).await.map(|()| tag)
    }

    /// Reads one response. The verdict comes with the last one of the command that has this tag.
    pub(super) async fn read(&mut self, tag: &str) -> io::Result<(Frame, Option<Verdict>)> {
        let frame = self.wire.read().await?;
        if let Some(list) = frame.after("* CAPABILITY ") {
            self.note_capabilities(&format!("[CAPABILITY {list}]"));
        } else if let Some(words) = frame.after("* BYE") {
            self.farewell = Some(self.quote(&words));
        }
        let verdict = frame.after(tag).map(|line| match line.split_once(' ').unwrap_or((&line, "")) {
            (status, words) if status.eq_ignore_ascii_case("OK") => {
                self.note_capabilities(words);
                Ok(())
            }
            (status, "") => Err(self.quote(status)),
            (_, words) => Err(self.quote(words)),
        });
        Ok((frame, verdict))
    }

    /// `lines` are the command, and then what to send each time that the server asks for more.
    pub(super) async fn run(
        &mut self,
        api: &Api<'_>,
        lines: &[&str],
        take: &mut (dyn FnMut(&Frame) + Send),
    ) -> Outcome<Verdict> {
        api.requests.fetch_add(1, Ordering::Relaxed);
        let (started, mut bytes) = (Instant::now(), 0);
        let exchange = async {
            let (tag, mut more) = (self.send(lines[0]).await?, lines[1..].iter());
            loop {
                match self.read(&tag).await? {
                    (_, Some(verdict)) => return io::Result::Ok(verdict),
                    (frame, _) if frame.bytes.starts_with(b"+") => self.wire.send(more.next().unwrap_or(&"*")).await?,
                    (frame, _) => {
                        bytes += frame.bytes.len();
                        take(&frame);
                    }
                }
            }
        };
        let outcome = tokio::time::timeout(api.session.timeout * MOST_TIMEOUTS, exchange).await;
        let outcome = outcome.unwrap_or_else(|late| Err(late.into())).map_err(|error| self.broken(&error));
        let received = match &outcome {
            Ok(Ok(())) => Ok(format!("OK, {bytes} bytes")),
            Ok(Err(words)) => Err(words.clone()),
            Err(fault) => Err(fault.message.clone()),
        };
        // Only its name, since the rest can be a password.
        let name = lines[0].trim_start_matches("UID ").split(' ').next().unwrap_or_default();
        log(api, &self.server, name, started, received);
        outcome
    }
}

pub(super) fn log(api: &Api<'_>, server: &Server, command: &str, started: Instant, received: Result<String, String>) {
    api.session.log(LogEntry {
        at: clock::now(),
        provider: api.session.provider.id.clone(),
        account: api.session.account.clone(),
        purpose: api.purpose.into(),
        method: command.into(),
        url: format!("imap://{server}"),
        failed: received.is_err(),
        received: received.unwrap_or_else(|words| words),
        duration_ms: started.elapsed().as_millis().try_into().unwrap_or(u64::MAX),
        ..LogEntry::default()
    });
}
