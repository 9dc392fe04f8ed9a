//! The servers that lookups find, and the accounts and ways that are made of them.

use lanyard_protocol::{Content, FoundAccount, FoundServer, ServerSource, Way, WayKind};
use url::Url;

use super::known::MailProvider;
use super::typed::{Email, is_within};
use crate::net::host_of;

pub(super) const IMAPS_PORT: u16 = 993;
const FEED_POWERS: &str =
    "Whoever has this address can read the calendar, so Lanyard keeps it encrypted like a password.";

/// In order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Security {
    Tls,
    StartTls,
    None,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct MailServer {
    pub host: String,
    pub port: u16,
    pub security: Security,
    /// Without it, the whole address.
    pub user: Option<String>,
    /// False when it wants OAuth, Kerberos or the like.
    pub takes_password: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct CalendarServer {
    pub url: Url,
    pub user: Option<String>,
}

/// `domain` is that of the address or link.
pub(super) fn explain(host: &str, source: ServerSource, domain: &str) -> FoundServer {
    let doubtful = matches!(source, ServerSource::Mx | ServerSource::Srv) && !is_within(host, domain);
    let explanation = match source {
        _ if doubtful => format!(
            "This server is outside {domain}. Only DNS points to it, and DNS can be forged. Go on only if you know it as your provider's."
        ),
        ServerSource::BuiltIn => "From Lanyard's own list of providers.".into(),
        ServerSource::Given => "The server of your link.".into(),
        ServerSource::Autoconfig => format!("From the settings that {domain} publishes."),
        ServerSource::ThunderbirdDatabase => "From Thunderbird's list of mail providers.".into(),
        ServerSource::Mx | ServerSource::Srv => format!("From the DNS records of {domain}."),
        ServerSource::WellKnown => format!("The website of {domain} points to it."),
    };
    FoundServer { host: host.into(), source, explanation, doubtful, password_has_no_spaces: false }
}

fn account(provider: &str, content: Content, fields: &[(&str, Option<String>)]) -> FoundAccount {
    let fields = fields.iter().filter_map(|(name, value)| Some(((*name).to_owned(), value.clone()?)));
    FoundAccount { provider: provider.into(), brings: vec![content], fields: fields.collect(), ..Default::default() }
}

/// Without a server, the user has to type one.
pub(super) fn mail_account(found: Option<(MailServer, FoundServer)>, user: Option<String>) -> FoundAccount {
    let Some((MailServer { host, port, security, user: own_user, .. }, server)) = found else {
        return account("imap", Content::Mail, &[("user", user)]);
    };
    let (place, security) = match security {
        Security::Tls if port == IMAPS_PORT => (host, None),
        Security::Tls => (format!("{host}:{port}"), Some("tls")),
        Security::StartTls => (format!("{host}:{port}"), Some("starttls")),
        Security::None => (format!("{host}:{port}"), Some("none")),
    };
    let fields = [("server", Some(place)), ("security", security.map(Into::into)), ("user", own_user.or(user))];
    FoundAccount { server: Some(server), ..account("imap", Content::Mail, &fields) }
}

pub(super) fn calendar_account(found: Option<(CalendarServer, FoundServer)>, user: Option<String>) -> FoundAccount {
    let Some((calendar, server)) = found else { return account("caldav", Content::Calendar, &[("user", user)]) };
    let fields = [("url", Some(calendar.url.into())), ("user", calendar.user.or(user))];
    FoundAccount { server: Some(server), ..account("caldav", Content::Calendar, &fields) }
}

pub(super) fn password_way(accounts: Vec<FoundAccount>) -> Way {
    let is_found = |content| accounts.iter().any(|account| account.server.is_some() && account.brings == [content]);
    let (title, powers) = match (is_found(Content::Mail), is_found(Content::Calendar)) {
        (true, false) => ("Mail", "send and delete mail"),
        (false, true) => ("Calendar", "change and delete events"),
        _ => ("Mail and calendar", "send and delete mail, and change events"),
    };
    Way {
        title: title.into(),
        secret_label: "Password".into(),
        about: format!(
            "This password could also {powers}. Lanyard only reads, and keeps it encrypted. If you sign in with two steps, use an app password."
        ),
        accounts,
        ..Way::default()
    }
}

pub(super) fn feed_way(kind: WayKind) -> Way {
    Way {
        kind,
        title: "Calendar".into(),
        secret_label: "Calendar address".into(),
        about: FEED_POWERS.into(),
        accounts: vec![account("ics", Content::Calendar, &[])],
        ..Way::default()
    }
}

/// The caller words it, since it knows the provider's name and whether it has an app.
pub(super) fn provider_way(provider: &str, brings: &[Content], field: Option<(String, String)>) -> Way {
    let (provider, brings, fields) = (provider.into(), brings.into(), field.into_iter().collect());
    let accounts = vec![FoundAccount { provider, brings, fields, ..Default::default() }];
    Way { kind: WayKind::Provider, accounts, ..Way::default() }
}

/// The ways into a provider of the built-in table, which `source` led to.
pub(super) fn known_ways(provider: &MailProvider, email: Option<&Email>, source: ServerSource) -> Vec<Way> {
    let domain = email.map_or("", |email| &email.domain);
    let explain = |host: &str| match explain(host, source, domain) {
        server if server.doubtful => FoundServer {
            explanation: format!(
                "This server is {0}'s, outside {domain}. Only DNS says that your mail is there. Go on only if you use {0}.",
                provider.name
            ),
            ..server
        },
        server => server,
    };
    let password = provider.password.iter().map(|password| {
        let (host, user) = (password.imap.host.clone(), email.map(Email::address));
        // The short form of a name holds only for the provider's own domains.
        let short = email.zip(password.imap.user.as_ref()).filter(|_| source == ServerSource::BuiltIn);
        let short = short.map(|(email, template)| email.fill(template));
        let server = FoundServer { password_has_no_spaces: password.shown_in_groups, ..explain(&host) };
        let mail = MailServer { host, port: IMAPS_PORT, security: Security::Tls, user: short, takes_password: true };
        let calendar = password.caldav.iter().map(|url| {
            calendar_account(Some((CalendarServer { url: url.clone(), user: None }, explain(host_of(url)))), user.clone())
        });
        Way {
            secret_label: password.label.clone(),
            about: "An app password could also send and delete mail. Lanyard only reads, and keeps it encrypted. You can withdraw it where you made it.".into(),
            steps: password.steps.clone(),
            ..password_way([mail_account(Some((mail, server)), user.clone())].into_iter().chain(calendar).collect())
        }
    });
    let feed = (provider.feed.iter()).map(|feed| Way {
        secret_label: feed.label.clone(),
        steps: feed.steps.clone(),
        ..feed_way(WayKind::Feed)
    });
    let own = provider.connectors.iter().map(|own| provider_way(&own.provider, &own.brings, None));
    password.chain(feed).chain(own).collect()
}
