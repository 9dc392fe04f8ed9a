//! The sandbox's server, started on first use, and its one-click sign-in.

use std::sync::Arc;

use lanyard_protocol::{Account, ApiError, ApiResult, ErrorCode, SignInMethod, SignInRequest};
use lanyard_providers::{Fault, Outcome, SANDBOX_ID};
use lanyard_sandbox::Sandbox;
use lanyard_vault::Scope;
use url::Url;

use crate::daemon::{Daemon, internal_fault};

impl Daemon {
    async fn sandbox(&self) -> Outcome<&Sandbox> {
        let started =
            self.sandbox.get_or_try_init(|| Sandbox::start(self.home.data_folder().join("sandbox.json"))).await;
        started.map_err(|error| Fault::setup(format!("The sandbox cannot start: {error}.")))
    }

    pub(crate) async fn sandbox_port(&self) -> Outcome<String> {
        Ok(self.sandbox().await?.base_url().rsplit(':').next().unwrap_or_default().trim_end_matches('/').to_owned())
    }

    /// An ordinary browser sign-in, in which the daemon presses Allow.
    pub(crate) async fn connect_sandbox(self: &Arc<Self>, scope: Scope) -> ApiResult<Account> {
        let request = SignInRequest {
            provider: Some(SANDBOX_ID.into()),
            method: Some(SignInMethod::Browser),
            ..SignInRequest::default()
        };
        let sign_in = self.start_sign_in(scope, request).await?;
        let own_server = self.sandbox().await?.base_url();
        let consent = sign_in
            .url
            .and_then(|url| Url::parse(&url).ok())
            .filter(|url| url.origin().ascii_serialization() == own_server);
        let consent = consent.ok_or_else(|| {
            ApiError::invalid("providers/sandbox.toml replaces the sandbox. Remove or rename that file.")
        })?;

        let allowed = allow(&consent).await.map_err(|error| {
            ApiError::new(ErrorCode::Internal, format!("The sandbox did not answer: {}.", error.without_url()))
        });
        if allowed.is_err() {
            self.sign_ins.find(scope, &sign_in.id)?.cancel();
        }
        allowed?;
        let ended = self.sign_ins.find(scope, &sign_in.id)?.ended().await;
        ended.account.ok_or_else(|| ended.error.unwrap_or_else(internal_fault))
    }

    pub(crate) async fn revoke_sandbox(self: &Arc<Self>, scope: Scope) -> ApiResult<()> {
        let revoked = self.sandbox().await?.revoke_all();
        revoked.map_err(|error| {
            ApiError::new(ErrorCode::Storage, format!("The sandbox cannot save its state: {error}."))
        })?;
        // The next refresh would find out within a minute; whoever watches should not have to wait.
        for account in self.vault.accounts_of(scope, SANDBOX_ID)? {
            self.refresh(&account).await?;
        }
        Ok(())
    }
}

/// Posts the consent form, and follows the redirect to the daemon's own callback.
async fn allow(consent: &Url) -> reqwest::Result<()> {
    let form: Vec<_> = consent.query_pairs().chain([("decision".into(), "allow".into())]).collect();
    let browser = reqwest::Client::builder().no_proxy().tls_certs_only([]).build()?;
    browser.post(&consent[..url::Position::AfterPath]).form(&form).send().await?.error_for_status().map(drop)
}
