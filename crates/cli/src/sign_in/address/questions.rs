//! On a terminal: shows each recommended way, and asks for what it needs.

use lanyard_protocol::{Content, Discovery, ErrorCode, FoundAccount, SecretKind, Way, WayKind};

use super::connector::Connector;
use super::show;
use super::wish::{has_server, server_field, set_field};
use crate::failure::{Failure, Outcome};
use crate::input::{ask, read_hidden};
use crate::output::{note, warn};
use crate::sign_in::{Flags, secret};

fn agrees(question: &str, default: &str) -> Outcome<bool> {
    Ok(matches!(ask(&format!("{question} (yes or no)"), Some(default))?.to_lowercase().as_str(), "y" | "yes"))
}

pub(super) fn ask_and_connect(connector: &mut Connector, found: Discovery, flags: &Flags) -> Outcome {
    if let [only] = &found.ways[..]
        && only.kind == WayKind::Provider
    {
        return connector.sign_in_at_provider(&only.accounts[0], flags);
    }
    show::heading(&found).iter().for_each(note);
    // When the user passes over a way, the next one that brings the same is offered.
    let (mut covered, mut others) = (Vec::<Content>::new(), Vec::new());
    for mut way in found.ways {
        let brings: Vec<Content> = way.accounts.iter().flat_map(|account| account.brings.clone()).collect();
        if brings.iter().all(|content| covered.contains(content)) {
            continue;
        }
        if way.kind == WayKind::Provider && !way.recommended {
            others.push(way);
            continue;
        }
        way.accounts.retain(|account| account.brings.iter().any(|content| !covered.contains(content)));
        show::way(&way).iter().chain([&String::new()]).for_each(note);
        let is_connected = match way.kind {
            WayKind::Password => by_password(connector, way)?,
            WayKind::Provider => {
                agrees(&format!("Sign in to {}?", way.title), "yes")?
                    && connector.sign_in_at_provider(&way.accounts[0], flags).map(|()| true)?
            }
            WayKind::Feed | WayKind::GivenFeed => by_feed(connector, way)?,
        };
        covered.extend(brings.into_iter().filter(|_| is_connected));
    }
    others.iter().flat_map(show::way_with_commands).for_each(note);
    if covered.is_empty() { Err(Failure::other("Nothing was connected.")) } else { Ok(()) }
}

/// Gives false when the user passes it over.
fn by_password(connector: &mut Connector, way: Way) -> Outcome<bool> {
    let mut accounts = Vec::new();
    for mut account in way.accounts {
        if let Some(server) = &account.server
            && server.doubtful
            && !connector.wish.allows(&server.host)
            && !agrees(&format!("Send your password to {}?", server.host), "no")?
        {
            account.fields.remove(server_field(&account));
        }
        accounts.push(account);
    }
    ask_for_servers(&mut accounts)?;
    if accounts.is_empty() {
        return Ok(false);
    }
    until_connected(|| connector.connect(&mut accounts, &secret::read(SecretKind::Password)?).map(|()| true))
}

/// Leaves out an account whose server nobody knows. A calendar is not asked for when there is mail to go on with.
fn ask_for_servers(accounts: &mut Vec<FoundAccount>) -> Outcome {
    let has_mail = accounts.iter().any(|account| account.brings == [Content::Mail] && has_server(account));
    let mut is_typed = false;
    for account in accounts.chunks_mut(1).filter(|one| !has_mail && !has_server(&one[0])) {
        let field = server_field(&account[0]);
        let what =
            if field == "server" { "Mail server (IMAP), as HOST or HOST:PORT" } else { "Calendar address (CalDAV)" };
        let answer = ask(&format!("{what}, or Enter for none"), Some(""))?;
        if !answer.is_empty() {
            set_field(account, field, &answer)?;
            is_typed = true;
        }
    }
    accounts.retain(has_server);
    let Some(known) = accounts.first().map(|account| account.fields.get("user").cloned()) else { return Ok(()) };
    if is_typed || known.is_none() {
        set_field(accounts, "user", &ask("User name", known.as_deref())?)?;
    }
    Ok(())
}

fn by_feed(connector: &mut Connector, mut way: Way) -> Outcome<bool> {
    until_connected(|| {
        let address = read_hidden(&format!("{} (it stays hidden), or Enter to leave it out", way.secret_label))?;
        Ok(!address.expose().is_empty() && connector.connect(&mut way.accounts, &address).map(|()| true)?)
    })
}

/// Tries again for as long as the secret is what is wrong, and the user wants to.
fn until_connected(mut attempt: impl FnMut() -> Outcome<bool>) -> Outcome<bool> {
    loop {
        match attempt() {
            Err(Failure::Api(error)) if matches!(error.code, ErrorCode::SignInFailed | ErrorCode::InvalidRequest) => {
                warn(&error.message);
                if !agrees("Try again?", "yes")? {
                    return Err(Failure::Exit(error.code.exit_code()));
                }
            }
            outcome => return outcome,
        }
    }
}
