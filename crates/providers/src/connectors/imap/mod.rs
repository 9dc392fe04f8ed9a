//! IMAP, read-only: folders are opened with EXAMINE, and messages are fetched with PEEK.

mod client;
mod connection;
mod download;
mod fetch;
mod folders;
mod idle;
mod listing;
mod login;
mod plan;
mod refusal;
mod server;
mod structure;
mod wire;

use client::Client;
use futures_util::future::BoxFuture;
use server::Server;

use crate::connectors::prelude::*;

pub(crate) struct Imap;

/// What lasts for one sync: one connection, whatever the number of folders.
#[derive(Default)]
struct Kept {
    client: Client,
    plans: listing::Plans,
    is_listening: bool,
}

#[async_trait]
impl Connector for Imap {
    /// Some servers accept a login that then gives access to nothing, so it counts once a folder has opened.
    async fn own_identity(&self, api: &Api<'_>) -> Outcome<Option<Identity>> {
        let client = &mut api.kept::<Kept>().await.client;
        client.examine(api, folders::INBOX).await.map_err(refusal::opens_nothing)?;
        let (server, user) = (Server::of(api.session)?, api.session.value("user")?);
        let label = if user.contains('@') { user.clone() } else { format!("{user} at {}", server.host) };
        let identity = Identity::new(format!("{} at {server}", user.to_lowercase()), Some(label));
        Ok(Some(identity.with(server.with_security(client.connection(api).await?.security))))
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let folders = folders::list(&mut api.kept::<Kept>().await.client, api).await?;
        Ok(folders.into_iter().map(folders::Folder::into_collection).collect())
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        let Kept { client, plans, .. } = &mut *api.kept::<Kept>().await;
        listing::page(client, plans, api, request).await
    }

    fn can_listen(&self) -> bool {
        true
    }

    async fn listen(&self, api: &Api<'_>, renewal: BoxFuture<'_, ()>) -> Outcome<Option<Vec<String>>> {
        let Kept { client, is_listening, .. } = &mut *api.kept::<Kept>().await;
        if !client.connection(api).await?.offers("IDLE") {
            return Ok(None);
        }
        match std::mem::replace(is_listening, true) {
            false => idle::begin(client, api).await.map(Some),
            true => idle::wait(client, api, renewal).await.map(Some),
        }
    }
}
