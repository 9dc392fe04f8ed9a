use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// What a client may read and change of `config.toml`: `GET` and `POST /api/settings`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub sync_interval_seconds: u32,
    pub history_days: u16,
    pub desktop_alerts: bool,
    /// 0 for never.
    pub rotate_after_days: u16,
    /// Changing its server or user erases the stored password.
    pub email: Option<EmailSettings>,
    /// Ignored when posted; `POST /api/alerts/password` sets it.
    #[serde(default)]
    pub has_mail_password: bool,
    /// Left as it is when it is not posted. Only this computer's owner can change it, on the socket.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub network: Option<NetworkSettings>,
    /// Whether alerts go to `email`, which is kept while they do not. Left as it is when it is not posted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub email_alerts: Option<bool>,
    /// Posted and guarded like `network`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub api: Option<ApiSettings>,
    /// Posted and guarded like `network`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub webhooks: Option<WebhookSettings>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
pub struct ApiSettings {
    /// An address and a port; null for off.
    pub listen: Option<String>,
    /// Where a program with a key reaches it; null while nothing listens. Ignored when posted.
    pub url: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
pub struct WebhookSettings {
    /// An address and a port; null for off.
    pub listen: Option<String>,
    pub public_url: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
pub struct NetworkSettings {
    /// It is given back without its password. Posted like that, it keeps the password.
    pub proxy: Option<String>,
    pub no_proxy: Option<String>,
    /// The path of a certificate to trust besides the system's.
    pub ca_certificate: Option<String>,
}

crate::word_enum! {
    MailSecurity {
        Starttls = "starttls",
        Tls = "tls",
        None = "none",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct EmailSettings {
    pub host: String,
    pub port: Option<u16>,
    pub security: Option<MailSecurity>,
    pub username: Option<String>,
    pub to: String,
    pub from: Option<String>,
}

/// The body of `POST /api/accounts/{name}/settings`. What it leaves out stays; 0 means the default.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct AccountChange {
    pub name: Option<String>,
    pub sync_interval_seconds: Option<u32>,
    pub history_days: Option<u16>,
}

/// The body of `POST /api/providers`, which writes a new manifest. It never replaces one.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct NewProvider {
    /// Its id is made from this.
    pub name: String,
    /// A built-in provider's id, for a company's own server of it.
    pub extends: Option<String>,
    pub issuer: Option<String>,
    pub authorize_url: Option<String>,
    pub token_url: Option<String>,
    pub device_url: Option<String>,
    pub revoke_url: Option<String>,
    pub client_id: Option<String>,
    /// The client has a secret, which is asked for at sign-in.
    pub confidential: Option<bool>,
    pub scopes: Option<Vec<String>>,
    pub api_base_url: Option<String>,
}
