//! An account's connection, which is made again when it has broken, and the folder that is open on it.

use imap_proto::{MailboxDatum, Response, ResponseCode};
use serde::{Deserialize, Serialize};

use super::connection::Connection;
use super::wire::{Frame, quoted};
use super::{login, refusal};
use crate::connectors::prelude::*;

#[derive(Default)]
pub(super) struct Client {
    connection: Option<Connection>,
    /// The name of the open folder, as the server writes it.
    open: Option<(String, FolderState)>,
    /// Why the login failed. It is not tried again for each folder, since each try may count towards a lock-out.
    login_fault: Option<ProviderError>,
}

/// What a server says of a folder as it opens it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct FolderState {
    /// With another one, the same UIDs name other mail.
    pub validity: u32,
    pub next_uid: Option<u32>,
    pub messages: u32,
    /// It rises with every change of a flag. `None` on a server without CONDSTORE.
    pub modseq: Option<u64>,
}

/// A folder as a listing knows it.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub api: &'a Api<'a>,
    pub folder: &'a str,
    pub validity: u32,
}

pub(super) fn renumbered() -> ProviderError {
    ProviderError::new(FaultKind::CursorExpired, "The server has renumbered the folder. Lanyard lists it again.")
}

impl Client {
    pub(super) async fn connection(&mut self, api: &Api<'_>) -> Outcome<&mut Connection> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None if let Some(fault) = &self.login_fault => return Err(fault.clone()),
            None => login::log_in(api).await.inspect_err(|fault| {
                self.login_fault = Some(fault.clone()).filter(|fault| fault.kind != FaultKind::Interrupted)
            })?,
        };
        Ok(self.connection.insert(connection))
    }

    pub(super) fn open_folder(&self) -> Option<&str> {
        self.open.as_ref().map(|(name, _)| name.as_str())
    }

    /// `refused` is what a plain NO means for this command.
    pub(super) async fn run(
        &mut self,
        api: &Api<'_>,
        command: &str,
        refused: FaultKind,
        take: &mut (dyn FnMut(&Frame) + Send),
    ) -> Outcome<()> {
        let connection = self.connection(api).await?;
        let fault = match connection.run(api, &[command], take).await {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(words)) => refusal::of_command(&connection.server.host, &words, refused),
            Err(fault) => fault,
        };
        if fault.kind != refused {
            (self.connection, self.open) = (None, None);
        }
        Err(fault)
    }

    /// Opens a folder afresh, read-only.
    pub(super) async fn examine(&mut self, api: &Api<'_>, folder: &str) -> Outcome<FolderState> {
        let has_modseq = self.connection(api).await?.offers("CONDSTORE");
        let command = format!("EXAMINE {}{}", quoted(folder), if has_modseq { " (CONDSTORE)" } else { "" });
        let (mut state, mut messages) = (FolderState::default(), None);
        self.open = None;
        self.run(api, &command, FaultKind::NoAccess, &mut |frame| match frame.response() {
            Some(Response::MailboxData(MailboxDatum::Exists(count))) => messages = Some(count),
            Some(Response::Data { outcome, .. }) => match outcome.code {
                Some(ResponseCode::UidValidity(validity)) => state.validity = validity,
                Some(ResponseCode::UidNext(uid)) => state.next_uid = Some(uid),
                Some(ResponseCode::HighestModSeq(modseq)) if has_modseq && modseq > 0 => state.modseq = Some(modseq),
                _ => {}
            },
            _ => {}
        })
        .await?;
        state.messages = messages.ok_or_else(|| unreadable("the folder's size"))?;
        self.open = Some((folder.to_owned(), state));
        Ok(state)
    }

    /// Runs a command in a folder, which is opened if it is not.
    pub(super) async fn run_in(
        &mut self,
        Place { api, folder, validity }: Place<'_>,
        command: &str,
        take: &mut (dyn FnMut(&Frame) + Send),
    ) -> Outcome<()> {
        let state = match &self.open {
            Some((open, state)) if open == folder => *state,
            _ => self.examine(api, folder).await?,
        };
        if state.validity != validity {
            return Err(renumbered());
        }
        self.run(api, command, FaultKind::Refused, take).await
    }

    /// The UIDs that a search finds.
    pub(super) async fn search(&mut self, place: Place<'_>, criteria: &str) -> Outcome<Vec<u32>> {
        let mut found = Some(Vec::new());
        self.run_in(place, &format!("UID SEARCH {criteria}"), &mut |frame| match frame.response() {
            Some(Response::MailboxData(MailboxDatum::Search(uids))) => {
                found.iter_mut().for_each(|all| all.extend(&uids))
            }
            // To read that as "no mail" would delete it all.
            None if frame.after("* SEARCH").or(frame.after("* ESEARCH")).is_some() => found = None,
            _ => {}
        })
        .await?;
        found.ok_or_else(|| unreadable("the list of messages"))
    }
}

pub(super) fn unreadable(what: &str) -> ProviderError {
    ProviderError::no_answer(format!("The server did not give {what} in a form that can be read. Try again later."))
}
