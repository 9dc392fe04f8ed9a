//! Which resources a calendar has, or which have changed: by `sync-collection` (RFC 6578), or else by their ETags.

use std::collections::{BTreeMap, HashSet};

use url::Url;

use super::server::{Server, multistatus};
use super::xml::{ABOUT_EVENTS, Multistatus, plain_path, sync_collection};
use crate::connectors::icalendar::digest;
use crate::connectors::prelude::*;

/// Replies of one listing.
const MOST_PARTS: usize = 1_000;

pub(super) struct Member {
    pub path: String,
    pub version: Option<String>,
}

#[derive(Default)]
pub(super) struct Listing {
    /// By key. `None` for one that is gone.
    pub members: BTreeMap<String, Option<Member>>,
    /// It names every resource, and not only those that have changed.
    pub is_of_all: bool,
    pub is_truncated: bool,
    pub token: Option<String>,
}

/// By its name alone, which a proxy that changes paths leaves as it is.
pub(super) fn key_of(path: &str) -> String {
    digest(plain_path(path.rsplit('/').next().unwrap_or(path)))
}

/// Short, since one is kept for each resource.
pub(super) fn version_of(etag: &str) -> String {
    digest(etag.trim_start_matches("W/").trim_matches('"'))[..8].to_owned()
}

impl Listing {
    fn add(&mut self, reply: Multistatus) {
        self.is_truncated = reply.is_truncated();
        for resource in &reply.resources {
            let path = resource.url.path();
            if resource.is_at(&reply.url) || resource.is("collection") || path.ends_with('/') || resource.status == 507
            {
                continue;
            }
            let member = Member { path: path.into(), version: resource.text("getetag").map(version_of) };
            self.members.insert(key_of(path), Some(member).filter(|_| ![404, 410].contains(&resource.status)));
        }
        self.token = reply.token;
    }
}

impl Server<'_> {
    /// What has changed since `token`. Where the server will not say, everything is listed.
    pub(super) async fn list(&self, calendar: &Url, token: Option<&str>, has_tokens: bool) -> Outcome<Listing> {
        for token in token.into_iter().chain(has_tokens.then_some("")) {
            if let Some(listing) = self.list_since(calendar, token).await? {
                return Ok(listing);
            }
        }
        let reply = multistatus(&self.propfind(calendar, "1", ABOUT_EVENTS).await?)?;
        // A reply that does not even name the calendar says nothing about its events.
        let is_blank = reply.resources.iter().all(|resource| resource.status != 200 || resource.has_failure);
        let mut listing = Listing { is_of_all: true, ..Listing::default() };
        listing.add(reply);
        Ok(Listing { is_truncated: listing.is_truncated || is_blank, ..listing })
    }

    /// `None` where the server refuses. Each does that with a status of its own, and some with 500.
    async fn list_since(&self, calendar: &Url, token: &str) -> Outcome<Option<Listing>> {
        let mut listing = Listing { is_of_all: token.is_empty(), token: Some(token.into()), ..Listing::default() };
        let mut asked = HashSet::new();
        while let Some(token) =
            listing.token.take().filter(|token| asked.len() < MOST_PARTS && asked.insert(token.clone()))
        {
            match multistatus(&self.report(calendar, "0", &sync_collection(&token)).await?) {
                Ok(reply) => listing.add(reply),
                Err(fault) if fault.is_local() && fault.kind != FaultKind::Interrupted => break,
                Err(fault) => return Err(fault),
            }
            if !listing.is_truncated {
                return Ok(listing.token.is_some().then_some(listing));
            }
        }
        Ok(None)
    }
}
