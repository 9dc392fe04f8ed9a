//! From an email address to its mail and calendar servers.

use futures_util::future::{BoxFuture, join, join_all};
use futures_util::stream::FuturesOrdered;
use futures_util::{FutureExt, StreamExt};
use hickory_resolver::proto::rr::RecordType;
use lanyard_protocol::ServerSource::{Autoconfig, BuiltIn, Mx, Srv, ThunderbirdDatabase, WellKnown};
use lanyard_protocol::{ApiError, ApiResult, Discovery, ErrorCode, ServerSource};
use url::{Host, Url};

use super::autoconfig::{self, Published};
use super::dns::{Answer, Service};
use super::known::{KNOWN, MailProvider};
use super::link::nextcloud_way;
use super::lookups::Lookups;
use super::servers::{
    CalendarServer, MailServer, Security, calendar_account, explain, known_ways, mail_account, password_way,
};
use super::typed::Email;
use crate::FaultKind;
use crate::net::host_of;

const DATABASE_HOST: &str = "autoconfig.thunderbird.net";
const MOST_CALENDAR_TARGETS: usize = 3;

#[derive(Default)]
struct Found {
    provider: Option<(&'static MailProvider, ServerSource)>,
    mail: Option<(MailServer, ServerSource)>,
    calendar: Option<(CalendarServer, ServerSource)>,
    /// There are published settings, but they hold no IMAP server that is safe to use.
    has_unusable_settings: bool,
    is_domain_unknown: bool,
}

pub(super) async fn discover(lookups: &Lookups<'_>, email: &Email) -> ApiResult<Discovery> {
    let domain = email.domain.as_str();
    let found = if let Some(provider) = KNOWN.by_domain(domain) {
        Found { provider: Some((provider, BuiltIn)), ..Found::default() }
    } else if domain == "localhost" || !matches!(Host::parse(domain), Ok(Host::Domain(_))) {
        Found::default()
    } else if !domain.contains('.') {
        let advice = suggestion(email).unwrap_or_else(|| "It ends in something like .com.".into());
        return Err(ApiError::invalid(format!("{} is not a whole address. {advice}", email.shown)));
    } else {
        look_up(lookups, email).await?
    };

    let discovery = Discovery { address: email.shown.clone(), ..Discovery::default() };
    if let Some((provider, source)) = found.provider {
        let ways = known_ways(provider, Some(email), source);
        return Ok(Discovery { provider_name: Some(provider.name.clone()), ways, ..discovery });
    }
    let notes = shortfall(lookups, email, &found);
    let mail = found.mail.filter(|(mail, _)| mail.takes_password);
    let mail = mail.map(|(mail, source)| (mail.clone(), explain(&mail.host, source, domain)));
    let nextcloud = found.calendar.as_ref().and_then(|(calendar, _)| nextcloud_way(&calendar.url));
    let calendar = found.calendar.map(|(it, source)| (it.clone(), explain(host_of(&it.url), source, domain)));
    let user = Some(email.address());
    // A provider that wants the short form of a name for mail most likely wants it for calendars.
    let mail_user = mail.as_ref().and_then(|(mail, _)| mail.user.clone()).or(user.clone());
    let way = password_way(vec![mail_account(mail, user), calendar_account(calendar, mail_user)]);
    Ok(Discovery { ways: [way].into_iter().chain(nextcloud).collect(), notes, ..discovery })
}

async fn look_up(lookups: &Lookups<'_>, email: &Email) -> ApiResult<Found> {
    let (mut mail, mut calendar) = (find_mail(lookups, email).boxed(), find_calendar(lookups, &email.domain).boxed());
    let (mut found, early) = tokio::select! {
        found = &mut mail => (found, None),
        calendar = &mut calendar => (mail.await, Some(calendar)),
    };
    if found.provider.is_none() && found.calendar.is_none() {
        found.calendar = match early {
            Some(early) => early,
            None => calendar.await,
        };
    }
    let trace = lookups.trace();
    if trace.has_dns_answered || trace.has_web_answered {
        return Ok(found);
    }
    let fault = trace.faults.iter().map(|(_, fault)| fault).find(|fault| fault.kind == FaultKind::Setup);
    Err(fault.cloned().map_or_else(|| offline(&email.domain), Into::into))
}

fn offline(domain: &str) -> ApiError {
    let message = format!(
        "Lanyard could not look up {domain}, because nothing answered. This computer seems to be offline: check the network and try again."
    );
    ApiError::new(ErrorCode::ProviderUnreachable, message)
}

type Fetch<'a> = BoxFuture<'a, Option<(Published, ServerSource)>>;

fn fetch<'a>(lookups: &'a Lookups<'_>, email: &'a Email, url: &str, source: ServerSource) -> Fetch<'a> {
    let mut url = Url::parse(url).ok();
    // Some servers make the file for the address. Only the domain's own are told it.
    if let Some(url) = url.as_mut().filter(|_| source == Autoconfig) {
        url.query_pairs_mut().append_pair("emailaddress", &email.address());
    }
    Box::pin(async move {
        let reply = lookups.get(url?).await.filter(|reply| reply.is_success() && reply.cut_short.is_none())?;
        Some((autoconfig::parse(&reply.body, email)?, source))
    })
}

impl Found {
    /// Asks all at once, and stops at the first in order that names a mail server.
    async fn take_first(&mut self, fetches: impl IntoIterator<Item = Fetch<'_>>) {
        let mut fetches: FuturesOrdered<_> = fetches.into_iter().collect();
        while self.mail.is_none()
            && let Some(fetched) = fetches.next().await
        {
            let Some((Published { mail, calendar }, source)) = fetched else { continue };
            self.has_unusable_settings |= mail.is_none();
            self.mail = mail.map(|mail| (mail, source));
            self.calendar = self.calendar.take().or(calendar.map(|calendar| (calendar, source)));
        }
    }
}

async fn find_mail(lookups: &Lookups<'_>, email: &Email) -> Found {
    let (domain, mut found) = (&email.domain, Found::default());
    let own = [
        format!("https://autoconfig.{domain}/mail/config-v1.1.xml"),
        format!("https://{domain}/.well-known/autoconfig/mail/config-v1.1.xml"),
    ];
    let own = own.map(|url| fetch(lookups, email, &url, Autoconfig));
    // It fails only to end the other lookups early.
    let mx = async {
        let answer = lookups.dns(domain, RecordType::MX).await;
        answer.mail_host().and_then(|host| KNOWN.by_mx(&host)).map_or(Ok(answer), Err)
    };
    let others = join(found.take_first(own), imap_service(lookups, domain)).map(Ok);
    let (mx, ((), service)) = match tokio::try_join!(mx, others) {
        Ok(answers) => answers,
        Err(provider) => return Found { provider: Some((provider, Mx)), ..Found::default() },
    };

    // A third party hears of the domain only when that has published nothing itself.
    if found.mail.is_none() {
        let hosters = mx.mail_host().map(|host| hosters(&host, domain)).unwrap_or_default();
        let in_database = |domain: &str, source| {
            let url = format!("https://{DATABASE_HOST}/v1.1/{domain}");
            lookups.asks_thunderbird.then(|| fetch(lookups, email, &url, source))
        };
        let of_hosters = hosters.iter().flat_map(|hoster| {
            let own = fetch(lookups, email, &format!("https://autoconfig.{hoster}/mail/config-v1.1.xml"), Mx);
            [own].into_iter().chain(in_database(hoster, Mx))
        });
        let fetches: Vec<_> = in_database(domain, ThunderbirdDatabase).into_iter().chain(of_hosters).collect();
        found.take_first(fetches).await;
    }
    found.mail = found.mail.or(service.map(|mail| (mail, Srv)));
    found.provider = found.mail.as_ref().and_then(|(mail, source)| Some((KNOWN.by_imap_host(&mail.host)?, *source)));
    Found { is_domain_unknown: matches!(mx, Answer::NoSuchName), ..found }
}

/// The domains above an MX host, which may be those of the company that runs it.
fn hosters(mx: &str, domain: &str) -> Vec<String> {
    let labels: Vec<&str> = mx.split('.').collect();
    // Anyone can register autoconfig.co.uk, so what looks like such an ending is never asked.
    let has_long_ending = matches!(labels[..], [.., second, top] if top.len() == 2 && second.len() <= 3);
    let Some(base) = labels.len().checked_sub(if has_long_ending { 3 } else { 2 }) else { return Vec::new() };
    let mut hosters = vec![labels[base.min(1)..].join("."), labels[base..].join(".")];
    hosters.dedup();
    hosters.retain(|hoster| hoster != domain);
    hosters
}

/// RFC 6186. Priorities count across both names, and TLS from the start wins a tie.
async fn imap_service(lookups: &Lookups<'_>, domain: &str) -> Option<MailServer> {
    let ask = async |name: &str, security| {
        let services = lookups.dns(&format!("{name}._tcp.{domain}"), RecordType::SRV).await.services();
        services.into_iter().find_map(|Service { priority, host, port, .. }| {
            Some((priority, MailServer { host: host?, port, security, user: None, takes_password: true }))
        })
    };
    let (tls, start_tls) = join(ask("_imaps", Security::Tls), ask("_imap", Security::StartTls)).await;
    tls.into_iter().chain(start_tls).min_by_key(|(priority, _)| *priority).map(|(_, mail)| mail)
}

/// RFC 6764, without its unencrypted `_caldav` records.
async fn find_calendar(lookups: &Lookups<'_>, domain: &str) -> Option<(CalendarServer, ServerSource)> {
    const WELL_KNOWN: &str = "/.well-known/caldav";
    let ask = async |host: &str, port: u16, path: &str| {
        let mut url = Url::parse(&format!("https://{host}:{port}")).ok()?;
        url.set_path(path);
        Some(CalendarServer { url: lookups.dav_server(url).await?, user: None })
    };
    // It fails only to end the other lookup early.
    let by_dns = async {
        let name = format!("_caldavs._tcp.{domain}");
        let (services, text) = join(lookups.dns(&name, RecordType::SRV), lookups.dns(&name, RecordType::TXT)).await;
        let (services, path) = (services.services(), text.path());
        if matches!(services[..], [Service { host: None, .. }]) {
            return Err(None);
        }
        let mut tries = Vec::new();
        for service in services.iter().take(MOST_CALENDAR_TARGETS) {
            let Some(host) = &service.host else { continue };
            tries
                .extend(path.as_deref().into_iter().chain([WELL_KNOWN, "/"]).map(|path| ask(host, service.port, path)));
        }
        join_all(tries).await.into_iter().flatten().next().map_or(Ok(()), |calendar| Err(Some((calendar, Srv))))
    };
    match tokio::try_join!(by_dns, ask(domain, 443, WELL_KNOWN).map(Ok)) {
        Ok(((), calendar)) => calendar.map(|calendar| (calendar, WellKnown)),
        Err(by_dns) => by_dns,
    }
}

fn suggestion(email: &Email) -> Option<String> {
    KNOWN.meant_domain(&email.domain).map(|domain| format!("Did you mean {}@{domain}?", email.local))
}

/// Why there is no mail server to offer.
fn shortfall(lookups: &Lookups<'_>, email: &Email, found: &Found) -> Vec<String> {
    let domain = &email.domain;
    let cause = match &found.mail {
        Some((mail, _)) if mail.takes_password => return Vec::new(),
        Some((mail, _)) => {
            return vec![format!(
                "The mail server {} takes no password, only a sign-in through a registered app or the like. Ask your provider whether it has app passwords.",
                mail.host
            )];
        }
        None if found.has_unusable_settings => format!(
            "The settings for {domain} name no IMAP server with encryption, and Lanyard sends no password without it."
        ),
        None if found.is_domain_unknown => format!("There is no domain called {domain}. Check the spelling."),
        None => format!("Lanyard found no mail server for {domain}. Your provider's help pages name it, under IMAP."),
    };
    let trace = lookups.trace();
    let no_dns = trace.has_dns_failed.then(|| "DNS did not answer, so a later try may find more.".to_owned());
    // Most domains have no autoconfig host, so only these faults say anything.
    let untrusted = trace.fault_of(&format!("autoconfig.{domain}")).filter(|fault| fault.kind == FaultKind::Untrusted);
    let fault = untrusted.or(trace.fault_of(DATABASE_HOST)).map(|fault| format!("A lookup failed. {fault}"));
    let cause = [cause].into_iter().chain(suggestion(email)).collect::<Vec<_>>().join(" ");
    [cause].into_iter().chain(no_dns).chain(fault).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hoster_is_never_a_public_ending_or_the_domain_itself() {
        assert_eq!(hosters("mx1.eu.hoster.com", "a.example"), ["eu.hoster.com", "hoster.com"]);
        assert_eq!(hosters("mx.hoster.co.uk", "a.example"), ["hoster.co.uk"]);
        assert_eq!(hosters("hoster.co.uk", "a.example"), ["hoster.co.uk"]);
        assert_eq!(hosters("hoster.com", "a.example"), ["hoster.com"]);
        assert!(hosters("mx.a.example", "a.example").is_empty() && hosters("mx", "a.example").is_empty());
    }
}
