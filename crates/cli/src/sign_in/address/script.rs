//! Without a terminal. Nobody sees what was found, so a password goes only to a server that is built in or named.

use lanyard_protocol::{Content, Discovery, FoundAccount, SecretKind, ServerSource, WayKind};

use super::connector::Connector;
use super::show;
use super::wish::has_server;
use crate::failure::{Failure, Outcome};
use crate::output::{note, warn};
use crate::sign_in::{Flags, secret};

pub(super) fn connect(connector: &mut Connector, found: Discovery, flags: &Flags) -> Outcome {
    let refuse = |advice: &str| {
        show::everything(&found).iter().chain([&String::new()]).for_each(note);
        Err(Failure::Usage(format!("Nothing was connected, and no password was sent. {advice}")))
    };
    // What is on stdin is taken for a feed's address only when the calendar alone is asked for.
    let takes_stdin = |kind| kind == WayKind::Password || (kind == WayKind::Feed && flags.parts.sync.is_some());
    let by_stdin = found.ways.iter().find(|way| flags.token_stdin && takes_stdin(way.kind));
    let Some(way) = by_stdin else {
        let is_for_site = |account: &FoundAccount| account.brings.is_empty();
        let lead = found.ways.iter().find(|way| way.recommended).filter(|way| way.kind == WayKind::Provider);
        return match lead.map(|way| &way.accounts[0]).filter(|account| !flags.token_stdin || is_for_site(account)) {
            Some(account) => connector.sign_in_at_provider(account, flags),
            None => refuse("Run this on a terminal, or run one of the commands above with the secret on stdin."),
        };
    };
    if way.kind == WayKind::Feed {
        return connector.connect(&mut way.accounts.clone(), &secret::read(SecretKind::Address)?);
    }

    let wish = connector.wish;
    let hosts = || way.accounts.iter().filter_map(|account| Some(account.server.as_ref()?.host.as_str()));
    let is_confirmed = |account: &FoundAccount| {
        account.server.as_ref().is_none_or(|server| {
            matches!(server.source, ServerSource::BuiltIn | ServerSource::Given) || wish.allows(&server.host)
        })
    };
    let (mut accounts, left_out): (Vec<_>, Vec<_>) =
        way.accounts.iter().filter(|account| has_server(account)).cloned().partition(is_confirmed);
    let is_stranger = |allowed: &&String| !hosts().any(|host| host.eq_ignore_ascii_case(allowed));
    if let Some(stranger) = wish.allowed_hosts.iter().find(is_stranger) {
        return refuse(&format!("{stranger} is not among the servers that were found."));
    }
    if accounts.is_empty() && left_out.is_empty() {
        return refuse("Name the server with --field server=HOST for mail, or --field url=URL for a calendar.");
    }
    if accounts.is_empty() {
        let mut flags: Vec<String> = hosts().map(|host| format!("--allow-host {host}")).collect();
        flags.dedup();
        return refuse(&format!("If you trust what was found, add {}.", flags.join(" ")));
    }
    if accounts.iter().any(|account| !account.fields.contains_key("user")) {
        return refuse("Add your user name with --field user=USER.");
    }
    connector.connect(&mut accounts, &secret::read(SecretKind::Password)?)?;

    for account in &left_out {
        let host = account.server.as_ref().map_or("", |server| &server.host);
        warn(&format!("{} was left out. If you trust its server, add --allow-host {host}.", show::subject(account)));
    }
    if way.accounts.iter().any(|account| account.brings == [Content::Mail] && !has_server(account)) {
        found.notes.iter().for_each(|text| warn(text));
    }
    let feeds = found.ways.iter().filter(|way| way.kind == WayKind::Feed && way.recommended);
    feeds.flat_map(show::way_with_commands).for_each(note);
    Ok(())
}
