//! Hearing of changes as they happen: by IDLE in the main folder, and by NOTIFY in the others where that is offered.

use std::collections::BTreeSet;
use std::io;

use futures_util::future::BoxFuture;
use imap_proto::{MailboxDatum, Response};

use super::client::{Client, unreadable};
use super::connection::Connection;
use super::folders::{self, collection_name};
use super::wire::Frame;
use crate::connectors::prelude::*;

const NOTIFY: &str =
    "NOTIFY SET (selected (MessageNew MessageExpunge FlagChange)) (personal (MessageNew MessageExpunge FlagChange))";

/// Names the main folder, since it may have changed while nobody listened.
pub(super) async fn begin(client: &mut Client, api: &Api<'_>) -> Outcome<Vec<String>> {
    let main = folders::list(client, api).await?.into_iter().next().ok_or_else(|| unreadable("its inbox"))?;
    client.examine(api, &main.id).await?;
    let connection = client.connection(api).await?;
    if connection.offers("NOTIFY") {
        // If it is refused, the other folders are left to polling.
        let _ = connection.run(api, &[NOTIFY], &mut |_| ()).await?;
    }
    Ok(vec![collection_name(&main.id)])
}

/// Each call ends with an answer from the server, so a connection that has died in silence fails here.
pub(super) async fn wait(client: &mut Client, api: &Api<'_>, renewal: BoxFuture<'_, ()>) -> Outcome<Vec<String>> {
    let main = client.open_folder().unwrap_or(folders::INBOX).to_owned();
    let connection = client.connection(api).await?;
    let changed = idle(connection, &main, renewal).await.map_err(|error| connection.broken(&error))?;
    Ok(changed.iter().map(|folder| collection_name(folder)).collect())
}

async fn idle(connection: &mut Connection, main: &str, mut renewal: BoxFuture<'_, ()>) -> io::Result<BTreeSet<String>> {
    let (tag, mut changed) = (connection.send("IDLE").await?, BTreeSet::new());
    let (mut is_idling, mut is_ending) = (false, false);
    loop {
        if is_idling && !is_ending {
            is_ending = !changed.is_empty()
                || tokio::select! {
                    readable = connection.wire.readable() => readable.map(|()| false)?,
                    () = &mut renewal => true,
                };
            if is_ending {
                connection.wire.send("DONE").await?;
            }
        }
        match connection.read(&tag).await? {
            (_, Some(verdict)) => return verdict.map(|()| changed).map_err(io::Error::other),
            (frame, _) if frame.bytes.starts_with(b"+") => is_idling = true,
            (frame, _) => changed.extend(folder_of(&frame, main)),
        }
    }
}

/// The folder of whose change a response tells.
fn folder_of(frame: &Frame, main: &str) -> Option<String> {
    match frame.response()? {
        Response::MailboxData(MailboxDatum::Status { mailbox, .. }) => Some(folders::name_in(frame, &mailbox)),
        Response::MailboxData(MailboxDatum::Exists(_))
        | Response::Expunge(_)
        | Response::Vanished { .. }
        | Response::Fetch(..) => Some(main.to_owned()),
        _ => None,
    }
}
