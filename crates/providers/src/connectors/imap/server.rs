//! Where an account's server is, and how the connection to it is protected.

use std::fmt;

use url::Url;

use crate::Session;
use crate::connectors::prelude::*;
use crate::net::is_loopback;

const TLS_PORT: u16 = 993;
const STARTTLS_PORT: u16 = 143;
/// The account's value that holds what its sign-in found, so that a later connection cannot be talked down.
const FOUND: &str = "connection";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Security {
    Tls,
    StartTls,
    Plain,
}

impl Security {
    const ALL: [Self; 3] = [Self::Tls, Self::StartTls, Self::Plain];

    fn word(self) -> &'static str {
        match self {
            Self::Tls => "tls",
            Self::StartTls => "starttls",
            Self::Plain => "none",
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Server {
    pub host: String,
    pub port: u16,
    pub is_loopback: bool,
    /// `None` where it has to be found out.
    pub security: Option<Security>,
}

impl fmt::Display for Server {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            true => write!(formatter, "[{}]:{}", self.host, self.port),
            false => write!(formatter, "{}:{}", self.host, self.port),
        }
    }
}

impl Server {
    pub(super) fn of(session: &Session) -> Outcome<Self> {
        let value = |name| session.values.get(name).and_then(Value::as_str);
        Self::read(&session.value("server")?, value("security"), value(FOUND))
    }

    fn read(text: &str, chosen: Option<&str>, found: Option<&str>) -> Outcome<Self> {
        let invalid = || ProviderError::setup("The mail server is not valid. It looks like imap.example.com:993.");
        // As a web address, an international name gets its ASCII form. The scheme's own port would be dropped.
        let address = text.rsplit("://").next().unwrap_or(text);
        let url = Url::parse(&format!("ftp://{address}")).map_err(|_| invalid())?;
        let chosen = Security::ALL.into_iter().find(|security| Some(security.word()) == chosen);
        let usual_port = if chosen.is_none_or(|it| it == Security::Tls) { TLS_PORT } else { STARTTLS_PORT };
        let mut server = Self {
            host: url.host_str().ok_or_else(invalid)?.trim_matches(['[', ']']).trim_end_matches('.').to_owned(),
            port: url.port().unwrap_or(usual_port),
            is_loopback: is_loopback(&url),
            security: chosen,
        };
        let found = Security::ALL.into_iter().find(|security| Some(&*server.record(*security)) == found);
        server.security = chosen.or(found).or((server.port == TLS_PORT).then_some(Security::Tls));
        if server.security == Some(Security::Plain) && !server.is_loopback {
            return Err(ProviderError::setup(format!(
                "Only a server on this computer may be used without encryption. Leave out `security` for {server}."
            )));
        }
        Ok(server)
    }

    pub(super) fn may_speak_tls_at_once(&self) -> bool {
        self.security.map_or(self.port != STARTTLS_PORT, |security| security == Security::Tls)
    }

    fn record(&self, security: Security) -> String {
        format!("{self}, encryption {}", security.word())
    }

    /// As an account's values.
    pub(super) fn with_security(&self, security: Security) -> Value {
        json!({FOUND: self.record(security)})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_is_read_as_people_write_it() {
        let read = |text, chosen| Server::read(text, chosen, None).map(|it| (it.to_string(), it.security)).ok();
        assert_eq!(read("IMAP.Example.com", None), Some(("imap.example.com:993".into(), Some(Security::Tls))));
        assert_eq!(read("imaps://bücher.example:143/", None), Some(("xn--bcher-kva.example:143".into(), None)));
        assert_eq!(read("[::1]", Some("none")), Some(("[::1]:143".into(), Some(Security::Plain))));
        assert_eq!([read("a.example:70000", None), read("a.example", Some("none"))], [None, None]);
    }

    #[test]
    fn what_a_sign_in_found_holds_for_that_server_alone() {
        let found = Some("a.example:1143, encryption starttls");
        assert_eq!(Server::read("a.example:1143", None, found).unwrap().security, Some(Security::StartTls));
        assert_eq!(Server::read("b.example:1143", None, found).unwrap().security, None);
    }
}
