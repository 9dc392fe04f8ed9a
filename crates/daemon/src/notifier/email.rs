//! Alerts by email, for a machine where nobody sees a notification.

use std::error::Error;
use std::net::{IpAddr, Ipv4Addr};

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_protocol::{MailSecurity as Security, Secret, text};
use lanyard_vault::{UserRef, Vault};
use lettre::message::MessageBuilder;
use lettre::message::header::ContentType;
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::{SUBMISSION_PORT, SUBMISSIONS_PORT};
use lettre::{Message, SmtpTransport, Transport};

use crate::settings::{EmailConfig, Settings};

pub(super) const PASSWORD: &str = "smtp-password";
const LOGIN_REFUSED: u16 = 535;

/// RFC 5321 wants a full name or an address in brackets, and many servers refuse anything else.
fn greeting(own_name: Option<String>) -> ClientId {
    let is_label =
        |label: &str| !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    let is_full = |name: &String| {
        name.split('.').all(is_label)
            && name.rsplit_once('.').is_some_and(|(_, last)| !["local", "localdomain", "lan"].contains(&last))
            && name.parse::<IpAddr>().is_err()
    };
    own_name.filter(is_full).map_or(ClientId::Ipv4(Ipv4Addr::LOCALHOST), ClientId::Domain)
}

/// A server that refuses a login may quote it, whole or in part, as it was typed or as it was sent.
fn without_login(reason: &str, username: &str, password: &Secret) -> String {
    const HIDDEN: &str = "[redacted]";
    const SHORTEST_PART: usize = 6;
    let password = password.expose();
    let sent = [password.to_owned(), format!("\0{username}\0{password}")].map(|form| BASE64_STANDARD.encode(form));
    let forms = [&sent[1], &sent[0], password];
    let reason = forms.iter().fold(reason.to_owned(), |reason, form| reason.replace(form, HIDDEN));
    let has_part = |word: &str| {
        let mut parts = word.as_bytes().windows(SHORTEST_PART);
        parts.any(|part| forms.iter().any(|form| form.as_bytes().windows(SHORTEST_PART).any(|own| own == part)))
    };
    reason.split_whitespace().map(|word| if has_part(word) { HIDDEN } else { word }).collect::<Vec<_>>().join(" ")
}

impl EmailConfig {
    fn transport(&self, password: Option<&Secret>, settings: &Settings) -> Result<SmtpTransport, String> {
        let is_local = self.host == "localhost" || self.host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
        let usual = match self.port {
            Some(465) => Security::Tls,
            _ if is_local => Security::None,
            _ => Security::Starttls,
        };
        let plain = || SmtpTransport::builder_dangerous(&self.host);
        let tls = || {
            let mut authorities = settings.network.certificates.iter().map(|der| Certificate::from_der(der.to_vec()));
            let builder = TlsParameters::builder(self.host.clone());
            authorities
                .try_fold(builder, |builder, authority| authority.map(|it| builder.add_root_certificate(it)))?
                .build()
        };
        let mut transport = match self.security.unwrap_or(usual) {
            Security::Tls => tls().map(|tls| plain().port(SUBMISSIONS_PORT).tls(Tls::Wrapper(tls))),
            Security::Starttls => tls().map(|tls| plain().port(SUBMISSION_PORT).tls(Tls::Required(tls))),
            Security::None if self.username.is_some() && !is_local => {
                return Err("a password is never sent unencrypted; set `security` to starttls or tls".into());
            }
            Security::None => Ok(plain()),
        }
        .map_err(|error| error.to_string())?;
        if let Some(port) = self.port {
            transport = transport.port(port);
        }
        if let Some(username) = &self.username {
            let password = password.ok_or("no password is stored; run `lanyard alerts password`")?;
            transport = transport.credentials(Credentials::new(username.clone(), password.expose().to_owned()));
        }
        let own_name = hostname::get().ok().and_then(|name| name.into_string().ok());
        Ok(transport.hello_name(greeting(own_name)).timeout(Some(settings.config.network.timeout())).build())
    }

    fn message(&self, title: &str, body: &str) -> Result<Message, String> {
        let sender = self.from.as_ref().unwrap_or(&self.to).0.iter().next().ok_or("it has no sender")?;
        let message = Message::builder().from(sender.clone()).message_id(None);
        let message = self.to.0.iter().cloned().fold(message, MessageBuilder::to);
        let message = message.subject(format!("[Lanyard] {}", text::one_line(title))).header(ContentType::TEXT_PLAIN);
        message.body(format!("{body}\n")).map_err(|error| error.to_string())
    }
}

pub(super) async fn send(settings: &Settings, vault: &Vault, title: &str, body: &str) -> Result<(), String> {
    let config = settings.config.alerts.email.as_ref().ok_or("config.toml has no valid [alerts.email] table")?;
    let password = config.username.as_ref().map(|_| vault.secret(UserRef::OWNER, PASSWORD)).transpose();
    let password = password.map_err(|error| format!("its password cannot be read ({error})"))?.flatten();
    let (transport, message) = (config.transport(password.as_ref(), settings)?, config.message(title, body)?);
    let sent =
        tokio::task::spawn_blocking(move || transport.send(&message)).await.map_err(|error| error.to_string())?;
    sent.map(drop).map_err(|error| {
        let shown = |reason: String| match config.username.as_ref().zip(password.as_ref()) {
            Some((username, password)) => text::excerpt(&without_login(&reason, username, password), 300),
            None => text::excerpt(&reason, 300),
        };
        let (host, reason) = (&config.host, shown(error.source().map(ToString::to_string).unwrap_or_default()));
        match error.status().map(u16::from) {
            Some(LOGIN_REFUSED) if password.is_some() => {
                format!("{host} refused the username or password ({reason}); `lanyard alerts password` stores another")
            }
            Some(code) => format!("{host} answered \"{code} {reason}\""),
            None => format!("{host}: {}", shown(error.to_string())),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_full_name_is_given_in_the_greeting() {
        let greets = |name: &str| greeting(Some(name.into())).to_string();
        assert_eq!(greets("desk.example.org"), "desk.example.org");
        for name in ["desk", "Anns-Mac.local", "localhost.localdomain", "my_desk.example.org", "10.0.0.2", ""] {
            assert_eq!(greets(name), "[127.0.0.1]", "{name}");
        }
    }
}
