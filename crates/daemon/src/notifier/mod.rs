//! The ways to reach the computer's owner: a notification, and email.

pub(crate) mod desktop;
mod email;

use std::sync::Arc;

use derive_new::new;
use email::PASSWORD;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Secret};
use lanyard_vault::{UserRef, Vault};

use crate::runtime::{WalScrubber, blocking};
use crate::settings::SettingsStore;

#[derive(new)]
pub(crate) struct Notifier {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    scrubber: Arc<WalScrubber>,
}

impl Notifier {
    pub(crate) async fn email(&self, title: &str, body: &str) -> Result<(), String> {
        email::send(&self.settings.current(), &self.vault, title, body).await
    }

    /// For trouble that no account's status shows. Each channel is tried once.
    pub(crate) async fn tell_once(self: Arc<Self>, title: String, body: String) {
        let channels = &self.settings.current().config.alerts;
        let by_email = async { if channels.sends_email() { self.email(&title, &body).await } else { Ok(()) } };
        let on_desktop = async {
            if channels.desktop { desktop::show(&title, &body, false, async {}).await.map(drop) } else { Ok(()) }
        };
        for cause in <[_; 2]>::from(tokio::join!(by_email, on_desktop)).into_iter().filter_map(Result::err) {
            tracing::warn!("cannot send the alert \"{title}\": {cause}");
        }
    }

    pub(crate) async fn send_test_email(&self) -> ApiResult<()> {
        self.email("A test of email alerts", "Alerts from Lanyard reach this address.").await.map_err(|cause| {
            let problems = self.settings.get().problems.join(" ");
            let message = format!("The email was not sent: {cause}. Check [alerts.email] in config.toml. {problems}");
            ApiError::new(ErrorCode::ProviderSetup, message.trim_end())
        })
    }

    pub(crate) fn has_mail_password(&self) -> bool {
        // While the vault is locked, a stored one is an error to read.
        !matches!(self.vault.secret(UserRef::OWNER, PASSWORD), Ok(None))
    }

    pub(crate) fn set_mail_password(&self, password: Option<&Secret>) -> ApiResult<()> {
        blocking(|| self.vault.set_secret(UserRef::OWNER, PASSWORD, password))?;
        self.scrubber.now();
        Ok(())
    }
}
