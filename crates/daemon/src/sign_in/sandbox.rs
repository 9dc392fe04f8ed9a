//! The sandbox's one-click sign-in.

use std::sync::Arc;

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, SignInMethod, SignInRequest};
use lanyard_providers::SANDBOX_ID;
use lanyard_vault::{AccountRow, UserRef};
use url::Url;

use super::SignIns;

impl SignIns {
    /// An ordinary browser sign-in, in which the daemon presses Allow.
    pub(crate) async fn connect_sandbox(self: &Arc<Self>, scope: UserRef) -> ApiResult<Arc<AccountRow>> {
        let request = SignInRequest {
            provider: Some(SANDBOX_ID.into()),
            method: Some(SignInMethod::Browser),
            ..SignInRequest::default()
        };
        let sign_in = self.start(scope, request).await?;
        let own_server = self.sessions.sandbox().await?.base_url();
        let consent = sign_in
            .view()
            .url
            .and_then(|url| Url::parse(&url).ok())
            .filter(|url| url.origin().ascii_serialization() == own_server);
        let consent = consent.ok_or_else(|| {
            ApiError::invalid("providers/sandbox.toml replaces the sandbox. Remove or rename that file.")
        })?;

        let allowed = allow(&consent).await.map_err(|error| {
            ApiError::new(ErrorCode::Internal, format!("The sandbox did not answer: {}.", error.without_url()))
        });
        allowed.inspect_err(|_| sign_in.cancel())?;
        sign_in.ended().await
    }

    pub(crate) async fn revoke_sandbox(self: &Arc<Self>, scope: UserRef) -> ApiResult<()> {
        let revoked = self.sessions.sandbox().await?.revoke_all();
        revoked.map_err(|error| {
            ApiError::new(ErrorCode::Storage, format!("The sandbox cannot save its state: {error}."))
        })?;
        // The next refresh would find out within a minute; whoever watches should not have to wait.
        for account in self.vault.accounts_of(scope, SANDBOX_ID)? {
            self.tokens.refresh(&account).await?;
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
