//! Alerts by email, for a machine where nobody sees a notification.

use std::net::IpAddr;

use lanyard_protocol::{MailSecurity as Security, Secret, text};
use lanyard_vault::{UserRef, Vault};
use lettre::message::MessageBuilder;
use lettre::message::header::ContentType;
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::{SUBMISSION_PORT, SUBMISSIONS_PORT};
use lettre::{Message, SmtpTransport, Transport};

use crate::settings::{EmailConfig, Settings};

pub(super) const PASSWORD: &str = "smtp-password";
const LOGIN_REFUSED: u16 = 535;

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
        Ok(transport.timeout(Some(settings.config.network.timeout())).build())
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
    sent.map(drop).map_err(|error| match error.status() {
        // A server that refuses a login may quote it.
        Some(code) if password.is_some() && u16::from(code) == LOGIN_REFUSED => {
            format!("{} refused the username or password; `lanyard alerts password` stores another", config.host)
        }
        Some(code) if password.is_some() => format!("{} answered with the SMTP code {code}", config.host),
        _ => text::excerpt(&format!("{}: {error}", config.host), 300),
    })
}
