//! Alerts by email, for a machine where nobody sees a notification.

use std::net::IpAddr;
use std::sync::Arc;

use lanyard_protocol::{ApiError, ApiResult, EmailSettings, ErrorCode, MailSecurity as Security, Secret, text};
use lanyard_vault::Scope;
use lettre::message::header::ContentType;
use lettre::message::{Mailboxes, MessageBuilder};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::{SUBMISSION_PORT, SUBMISSIONS_PORT};
use lettre::{Message, SmtpTransport, Transport};
use serde::Deserialize;

use super::notice::Notice;
use crate::daemon::Daemon;
use crate::settings::Settings;

const PASSWORD: &str = "smtp-password";
const LOGIN_REFUSED: u16 = 535;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EmailConfig {
    host: String,
    port: Option<u16>,
    security: Option<Security>,
    username: Option<String>,
    to: Addresses,
    from: Option<Addresses>,
}

/// One or more, with commas between them.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
struct Addresses(Mailboxes);

impl TryFrom<String> for Addresses {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let addresses = text.trim().parse().ok().filter(|addresses: &Mailboxes| addresses.iter().count() > 0);
        addresses.map(Self).ok_or("this is not an email address such as ann@example.com")
    }
}

impl EmailConfig {
    pub(crate) fn settings(&self) -> EmailSettings {
        let Self { host, port, security, username, to, from } = self.clone();
        EmailSettings {
            host,
            port,
            security,
            username,
            to: to.0.to_string(),
            from: from.map(|from| from.0.to_string()),
        }
    }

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

    fn message(&self, notice: &Notice, advice: &str) -> Result<Message, String> {
        let sender = self.from.as_ref().unwrap_or(&self.to).0.iter().next().ok_or("it has no sender")?;
        let message = Message::builder().from(sender.clone()).message_id(None);
        let message = self.to.0.iter().cloned().fold(message, MessageBuilder::to);
        let message =
            message.subject(format!("[Lanyard] {}", text::one_line(&notice.title))).header(ContentType::TEXT_PLAIN);
        message.body(format!("{}{advice}\n", notice.lines.join("\n"))).map_err(|error| error.to_string())
    }
}

fn advice(daemon: &Daemon, notice: &Notice) -> String {
    let accounts = notice.to_reconnect.iter().filter_map(|(key, _)| daemon.vault.account(*key).ok());
    let commands: String = accounts.map(|account| format!("\n  lanyard reconnect {}", account.name)).collect();
    if commands.is_empty() { commands } else { format!("\n\nTo sign in again, open Lanyard or run:{commands}") }
}

pub(super) async fn send(daemon: Arc<Daemon>, notice: Notice) -> Result<(), String> {
    let settings = daemon.current_settings();
    let config = settings.config.alerts.email.as_ref().ok_or("config.toml has no valid [alerts.email] table")?;
    let password = config.username.as_ref().map(|_| daemon.vault.secret(Scope::OWNER, PASSWORD)).transpose();
    let password = password.map_err(|error| format!("its password cannot be read ({error})"))?.flatten();
    let (transport, message) =
        (config.transport(password.as_ref(), &settings)?, config.message(&notice, &advice(&daemon, &notice))?);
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

impl Daemon {
    pub(crate) fn has_mail_password(&self) -> bool {
        // While the vault is locked, a stored one is an error to read.
        !matches!(self.vault.secret(Scope::OWNER, PASSWORD), Ok(None))
    }

    pub(crate) fn set_mail_password(&self, password: Option<&Secret>) -> ApiResult<()> {
        self.on_disk(|vault| vault.set_secret(Scope::OWNER, PASSWORD, password))?;
        self.scrub_now();
        Ok(())
    }

    pub(crate) async fn send_test_email(self: &Arc<Self>) -> ApiResult<()> {
        let notice = Notice {
            title: "A test of email alerts".into(),
            lines: vec!["Alerts from Lanyard reach this address.".into()],
            to_reconnect: Vec::new(),
        };
        send(self.clone(), notice).await.map_err(|cause| {
            let problems = self.settings().problems.join(" ");
            ApiError::new(
                ErrorCode::ProviderSetup,
                format!("The email was not sent: {cause}. Check [alerts.email] in config.toml. {problems}").trim_end(),
            )
        })
    }
}
