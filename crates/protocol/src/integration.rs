//! The generic routes under `/api/integrations`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use ts_rs::TS;

use crate::{Account, AccountStatus, Secret};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Integration {
    pub id: String,
    pub name: String,
    pub description: String,
    pub enabled: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct IntegrationAccounts {
    /// The caller's default: their oldest that works, or else their oldest.
    pub account: Account,
    pub accounts: Vec<Account>,
}

/// Tokens for a provider, or the inputs of a self-hosted service.
#[derive(JsonSchema)]
#[serde(untagged)]
pub enum NewIntegrationAccount {
    Tokens(Box<AccountTokens>),
    Hosted(crate::NewHostedAccount),
}

/// An account from tokens. Names in snake_case are read too.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct AccountTokens {
    pub access_token: Secret,
    pub refresh_token: Option<Secret>,
    pub token_type: Option<String>,
    pub expires_in: Option<f64>,
    pub expires_at: Option<String>,
    pub scopes: Option<Vec<String>>,
    /// The provider's id for it. Without this or `name`, the caller's default account is meant.
    pub account_id: Option<String>,
    pub name: Option<String>,
    pub label: Option<String>,
    /// The app that the tokens were issued to, when the manifest does not name it.
    pub client_id: Option<String>,
    pub client_secret: Option<Secret>,
    pub metadata: Option<Map<String, Value>>,
    /// The organisation's, not the caller's own. For admins.
    pub shared: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, deny_unknown_fields)]
#[ts(optional_fields)]
pub struct AccountPatch {
    pub status: Option<AccountStatus>,
    /// Merged into what is stored; a null removes its field.
    pub metadata: Option<Map<String, Value>>,
}
