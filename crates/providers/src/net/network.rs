//! The way out of a company's network, and what a connection that fails says about it.

use std::error::Error;
use std::fmt;

use lanyard_protocol::Secret;
use serde::Deserialize;
use url::Url;

use super::redact::Redactor;
use crate::{Certificates, FaultKind, ProviderError};

const PROXY_VARIABLES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];

/// What holds for every HTTPS request.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    /// Without it, the environment's or the system's is used.
    pub proxy: Option<Proxy>,
    /// The hosts that are reached directly, written as in `NO_PROXY`.
    pub no_proxy: Option<String>,
    pub certificates: Certificates,
}

/// A proxy's address. It is shown without its password.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(try_from = "Secret")]
pub struct Proxy(Url);

impl TryFrom<Secret> for Proxy {
    type Error = &'static str;

    fn try_from(text: Secret) -> Result<Self, Self::Error> {
        let text = text.expose().trim();
        let url = if text.contains("://") { Url::parse(text) } else { Url::parse(&format!("http://{text}")) };
        let is_known = |url: &Url| ["http", "https", "socks4", "socks4a", "socks5", "socks5h"].contains(&url.scheme());
        let url = url
            .ok()
            .filter(|url| is_known(url) && url.has_host() && matches!(&url[url::Position::BeforePath..], "" | "/"));
        url.map(Self).ok_or("the proxy must be like http://host:8080 or socks5h://host:1080; a PAC file is not read")
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut url = self.0.clone();
        let _ = url.set_password(None);
        formatter.write_str(url.as_str().trim_end_matches('/'))
    }
}

impl fmt::Debug for Proxy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Network {
    pub(crate) fn configured_proxy(&self) -> reqwest::Result<Option<reqwest::Proxy>> {
        let direct = self.no_proxy.as_deref().map_or_else(reqwest::NoProxy::from_env, reqwest::NoProxy::from_string);
        self.proxy().map(|proxy| Ok(reqwest::Proxy::all(proxy.0)?.no_proxy(direct))).transpose()
    }

    fn proxy(&self) -> Option<Proxy> {
        let from_environment = |name| Secret::new(std::env::var(name).ok()?).try_into().ok();
        self.proxy.clone().or_else(|| PROXY_VARIABLES.into_iter().find_map(from_environment))
    }

    pub(crate) fn fault(&self, url: &Url, error: reqwest::Error, redactor: &Redactor) -> ProviderError {
        let (host, error) = (url.host_str().unwrap_or_default(), error.without_url());
        let cause = redactor.clean(&root_cause(&error));
        let lost = |kind, message: String| ProviderError { is_reply_lost: true, ..ProviderError::new(kind, message) };
        if !error.is_connect() {
            return match error.is_timeout() {
                true => lost(FaultKind::NoAnswer, format!("{host} did not answer in time. Try again later.")),
                false => {
                    lost(FaultKind::Interrupted, format!("The connection to {host} broke: {cause}. Try again later."))
                }
            };
        }
        if let Some((_, reason)) = cause.split_once("invalid peer certificate: ") {
            return untrusted(host, reason);
        }
        match self.proxy().filter(|_| url.scheme() == "https") {
            Some(proxy)
                if ["authentication", "authorization", "credentials"].iter().any(|word| cause.contains(word)) =>
            {
                ProviderError::setup(format!(
                    "The proxy {proxy} wants a user name and password, or others. Set `proxy` under [network] in config.toml, as in http://user:password@host:port."
                ))
            }
            Some(proxy) => ProviderError::new(
                FaultKind::Offline,
                format!("Cannot reach {host}: {cause}. Check the network, and the proxy {proxy}."),
            ),
            None => ProviderError::new(FaultKind::Offline, format!("Cannot reach {host}: {cause}. Check the network.")),
        }
    }
}

pub(super) fn untrusted(host: &str, reason: &str) -> ProviderError {
    let says = |words: &[&str]| words.iter().any(|word| reason.to_lowercase().replace(' ', "").contains(word));
    let explanation = if says(&["expired", "notvalidyet"]) {
        "it has expired, or is not valid yet. Check this computer's clock; if that is right, the server needs a new one"
    } else if says(&["notvalidforname"]) {
        "it is for another name. Use the server's own name in the manifest; on public Wi-Fi, log in to the network first"
    } else {
        "no authority that this computer knows has signed it. If it is your company's or your own, set `ca_certificate` \
         to that authority's file, under [network] in config.toml or in the provider's manifest"
    };
    ProviderError::new(
        FaultKind::Untrusted,
        format!("{} {host} is not trusted: {explanation}.", ProviderError::UNTRUSTED),
    )
}

impl ProviderError {
    /// How the message of a [`FaultKind::Untrusted`] begins, by which it is known in the request log.
    pub const UNTRUSTED: &str = "The certificate of";
}

pub(crate) fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proxy_is_read_as_people_write_it_and_shown_without_its_password() {
        let shown = |text: &str| Proxy::try_from(Secret::new(text)).map(|proxy| format!("{proxy} {proxy:?}")).ok();
        assert_eq!(shown("proxy:3128").unwrap(), "http://proxy:3128 http://proxy:3128");
        assert_eq!(shown(" socks5h://ann:secret@proxy:1 ").unwrap(), "socks5h://ann@proxy:1 socks5h://ann@proxy:1");
        assert_eq!([shown("ftp://proxy"), shown("http://wpad/proxy.pac"), shown("")], [None, None, None]);
    }
}
