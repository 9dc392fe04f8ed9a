//! `lanyard add`: an account from tokens that were obtained elsewhere.

use jiff::Timestamp;
use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{Account, AddAccount, ApiError, ApiResult, Secret, text};
use lanyard_providers::oauth;
use lanyard_vault::{Grant, Scope};
use serde_json::Value;

use super::check_name;
use crate::daemon::Daemon;
use crate::sign_in::field_values;

const EXAMPLE: &str = r#"Send an object like {"access_token": "...", "refresh_token": "...", "expires_in": 3600}."#;

impl Daemon {
    pub(crate) fn add_account(&self, scope: Scope, request: AddAccount) -> ApiResult<Account> {
        let provider = self.provider(&request.provider)?;
        check_name(&request.name)?;
        let invalid = |cause: &str| ApiError::invalid(format!("The tokens cannot be read: {cause}. {EXAMPLE}"));
        let given: Value = serde_json::from_str(request.tokens.expose().trim_start_matches('\u{feff}'))
            .map_err(|error| invalid(&format!("not JSON ({error})")))?;
        let tokens = oauth::read_tokens(&given, Timestamp::now()).map_err(|cause| invalid(&cause))?;
        if tokens.access_token.is_none() {
            return Err(invalid("access_token is missing"));
        }
        let word = |name| oauth::word_in(&given, &[name]);
        let fields = provider
            .manifest
            .fields
            .iter()
            .filter_map(|field| Some((field.name.clone(), word(&field.name)?)))
            .collect();
        let grant = Grant {
            account_id: word("account_id").map(|id| text::excerpt(&id, 200)),
            name: Some(request.name),
            label: word("label").map(|label| text::excerpt(&label, 200)),
            client: word("client_id").map(|id| OAuthClient { id, secret: word("client_secret").map(Secret::new) }),
            metadata: field_values(&provider.manifest, &fields, |_| false)?,
            provider: request.provider,
            tokens,
            ..Grant::default()
        };
        Ok(self.view(&self.save_grant(scope, &grant)?))
    }
}
