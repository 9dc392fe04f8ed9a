//! What the flags ask of the ways that were found, and the sign-ins that follow.

use lanyard_client::Client;
use lanyard_protocol::{
    Account, ApiError, Content, Discovery, ErrorCode, FoundAccount, OnConflict, Secret, SignInMethod, SignInRequest,
    WayKind,
};

use super::show::subject;
use crate::args::Parts;
use crate::failure::{Failure, Outcome};
use crate::output::account::introduction;
use crate::output::{Format, done, warn};
use crate::sign_in::{self, Flags};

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

pub(super) struct Connector<'a> {
    pub client: &'a Client,
    pub wish: &'a Wish,
    pub format: Format,
    pub connected: Vec<Account>,
}

impl Connector<'_> {
    /// Connects the accounts in turn, and leaves those in the list that are not connected.
    pub(super) fn connect(&mut self, accounts: &mut Vec<FoundAccount>, secret: &Secret) -> Outcome {
        let (mut sentences, mut failures) = (Vec::new(), Vec::<ApiError>::new());
        let count = accounts.len();
        for account in std::mem::take(accounts) {
            let what = subject(&account);
            // A wrong password would only bring a second server closer to locking the user out.
            let is_passing = |code| matches!(code, ErrorCode::ProviderUnreachable | ErrorCode::ProviderSetup);
            if failures.iter().any(|failure| !is_passing(failure.code)) {
                sentences.push(format!("{what} was not tried."));
            } else if let Err(failure) = self.connect_one(&account, secret)? {
                sentences.push(format!("{what} is not connected: {}", failure.message));
                failures.push(failure);
            } else {
                sentences.push(format!("{what} is connected."));
                continue;
            }
            accounts.push(account);
        }
        match failures.into_iter().next() {
            None => Ok(()),
            Some(failure) if count == 1 => Err(failure.into()),
            Some(failure) => Err(ApiError::new(failure.code, sentences.join(" ")).into()),
        }
    }

    /// The inner error is the sign-in's.
    fn connect_one(&mut self, account: &FoundAccount, secret: &Secret) -> Outcome<Result<(), ApiError>> {
        let request = SignInRequest {
            token: Some(secret.clone()),
            fields: account.fields.clone(),
            on_conflict: Some(OnConflict::Ask),
            ..self.target(account)
        };
        let mut ended = self.client.start_sign_in(&request);
        // The name of --name is taken, as by an earlier run. That is no fault if it is this very account.
        if let Err(taken) = &ended
            && taken.code == ErrorCode::Conflict
            && self.is_connected_as_named(account)
        {
            let again = SignInRequest { account: request.name.clone(), name: None, ..request };
            ended = self.client.start_sign_in(&again);
        }
        let ended = match ended {
            Ok(ended) => ended,
            Err(failure) => return Ok(Err(failure)),
        };
        let (verb, account) = match (ended.account, ended.already_connected_as, ended.error) {
            (Some(account), None, _) => ("Connected", account),
            (Some(account), Some(_), _) => ("Reconnected", account),
            (None, Some(name), _) => ("Already connected:", self.client.account(&name)?),
            (None, None, error) => {
                return Ok(Err(error.unwrap_or_else(|| ApiError::invalid("The sign-in ended with no account."))));
            }
        };
        ended.warnings.iter().for_each(|warning| warn(warning));
        if !self.format.json {
            done(format!("{verb} {}.", introduction(&account)))?;
        }
        self.connected.push(account);
        Ok(Ok(()))
    }

    fn is_connected_as_named(&self, wanted: &FoundAccount) -> bool {
        let is_same = |account: Account| {
            let has = |(name, value): (&String, &String)| account.metadata.get(name).is_some_and(|it| it == value);
            account.provider == wanted.provider && !wanted.fields.is_empty() && wanted.fields.iter().all(has)
        };
        self.client.account(&wanted.name).is_ok_and(is_same)
    }

    fn target(&self, account: &FoundAccount) -> SignInRequest {
        SignInRequest {
            provider: Some(account.provider.clone()),
            name: Some(account.name.clone()),
            shared: Some(self.wish.shared),
            ..SignInRequest::default()
        }
    }

    /// Goes on as `lanyard connect PROVIDER` does.
    pub(super) fn sign_in_at_provider(&self, account: &FoundAccount, flags: &Flags) -> Outcome {
        let flags = Flags {
            fields: account.fields.clone().into_iter().chain(flags.fields.clone()).collect(),
            // For a provider of only mail or only calendars, --sync has chosen the provider.
            parts: Parts { sync: flags.parts.sync.clone().filter(|_| account.brings.len() != 1) },
            client_id: flags.client_id.clone(),
            scopes: flags.scopes.clone(),
            ..*flags
        };
        sign_in::run(self.client, self.target(account), flags, self.format)
    }
}
