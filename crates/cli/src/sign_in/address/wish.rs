//! What the flags ask of the ways that were found.

use lanyard_protocol::{Content, Discovery, FoundAccount, SignInMethod, WayKind};

use crate::failure::{Failure, Outcome};
use crate::sign_in::Flags;

pub struct Wish {
    pub name: Option<String>,
    pub shared: bool,
    pub allowed_hosts: Vec<String>,
    pub dry_run: bool,
}

impl Wish {
    pub(super) fn allows(&self, host: &str) -> bool {
        self.allowed_hosts.iter().any(|allowed| allowed.eq_ignore_ascii_case(host))
    }
}

/// The field that says where an account's password goes.
pub(super) fn server_field(account: &FoundAccount) -> &'static str {
    if account.brings == [Content::Mail] { "server" } else { "url" }
}

pub(super) fn has_server(account: &FoundAccount) -> bool {
    account.fields.contains_key(server_field(account))
}

/// Keeps what `--sync` and the way of signing in ask for, and puts in the values of `--field` and `--name`.
pub(super) fn narrow(found: &mut Discovery, wish: &Wish, flags: &Flags) -> Outcome {
    let wants_app = flags.client_id.is_some() || flags.method().is_some_and(|method| method != SignInMethod::Token);
    let is_mail_or_calendar = found.ways.iter().flat_map(|way| &way.accounts).any(|it| !it.brings.is_empty());
    let wanted = wanted_contents(flags.parts.sync.as_deref().filter(|_| is_mail_or_calendar))?;
    for way in &mut found.ways {
        way.accounts.retain(|it| it.brings.is_empty() || it.brings.iter().any(|content| wanted.contains(content)));
        way.recommended |= wants_app;
        if way.kind == WayKind::Password {
            // A new server drops the security that was found, so the one of --field comes after it.
            let (security, rest): (Vec<_>, Vec<_>) = flags.fields.iter().partition(|(name, _)| name == "security");
            rest.into_iter().chain(security).try_for_each(|(name, value)| set_field(&mut way.accounts, name, value))?;
        }
    }
    found.ways.retain(|way| !way.accounts.is_empty() && (!wants_app || way.kind == WayKind::Provider));
    if found.ways.is_empty() {
        let advice = "Leave out --sync and the flags for a browser or an app; --dry-run shows what there is.";
        return Err(Failure::Usage(format!("{} cannot be connected in that way. {advice}", found.address)));
    }
    wish.name.iter().for_each(|name| rename(found, name));
    Ok(())
}

/// Beside mail, the calendar needs a name of its own.
fn rename(found: &mut Discovery, name: &str) {
    let is_mail = |account: &FoundAccount| account.brings == [Content::Mail];
    let has_mail = found.ways.iter().flat_map(|way| &way.accounts).any(is_mail);
    for account in found.ways.iter_mut().flat_map(|way| &mut way.accounts) {
        let is_second = has_mail && account.brings == [Content::Calendar];
        account.name = if is_second { format!("{name} calendar") } else { name.into() };
    }
}

fn wanted_contents(parts: Option<&[String]>) -> Outcome<Vec<Content>> {
    let Some(parts) = parts.filter(|parts| *parts != ["all"]) else { return Ok(Content::ALL.into()) };
    let contents = parts.iter().map(|part| Content::from_word(part.trim().to_lowercase().trim_end_matches('s')));
    let contents: Option<Vec<Content>> = contents.collect();
    contents.ok_or_else(|| Failure::Usage("With an address, --sync takes mail, calendar or all.".into()))
}

pub(super) fn set_field(accounts: &mut [FoundAccount], name: &str, value: &str) -> Outcome {
    if !["server", "security", "url", "user"].contains(&name) {
        return Err(Failure::Usage("With an address, --field takes server, security, url or user.".into()));
    }
    for account in accounts {
        if name == server_field(account) {
            // What was found about another server says nothing about this one.
            if account.server.take().is_some() {
                account.fields.remove("security");
            }
        } else if name != "user" && (name, server_field(account)) != ("security", "server") {
            continue;
        }
        account.fields.insert(name.into(), value.into());
    }
    Ok(())
}
