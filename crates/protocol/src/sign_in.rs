use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::{Account, ApiError, Secret};

crate::word_enum! {
    SignInMethod {
        /// Authorization code with PKCE; the redirect arrives on loopback or is pasted.
        Browser = "browser",
        Device = "device",
        /// A personal token or API key.
        Token = "token",
        ClientCredentials = "clientCredentials",
    }
}

/// The body of `POST /api/sign-ins`. It names a provider to connect or an account to reconnect.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct SignInRequest {
    pub provider: Option<String>,
    pub account: Option<String>,
    /// The new account's name. The default is the provider's id, numbered when that is taken.
    pub name: Option<String>,
    /// The default is `token` when one is given, else the account's last method, else the first
    /// method that needs nothing more from the user.
    pub method: Option<SignInMethod>,
    /// Connect it for the organisation, not as the caller's own.
    pub shared: Option<bool>,
    pub token: Option<Secret>,
    pub client_id: Option<String>,
    pub client_secret: Option<Secret>,
    #[ts(as = "Option<BTreeMap<String, String>>")]
    pub fields: BTreeMap<String, String>,
    /// Asked for on top of the provider's defaults and what the account already has.
    #[ts(as = "Option<Vec<String>>")]
    pub scopes: Vec<String>,
    /// The ids or labels of the parts to sync, or `all`, or `none`. The default is what the account had, or all.
    pub sync: Option<Vec<String>>,
    /// What to do when the name, or the person, already has an account.
    pub on_conflict: Option<OnConflict>,
    /// Have the provider ask who is signing in, also when someone is logged in there.
    pub select_account: Option<bool>,
    /// The client can paste the redirect, so go on even when the callback's port is taken.
    pub can_paste: Option<bool>,
}

crate::word_enum! {
    #[derive(Default)]
    OnConflict {
        /// That account takes the new login and name, and runs again. A warning says so.
        #[default]
        Replace = "replace",
        /// No account is replaced, renamed or resumed. See `alreadyConnectedAs`.
        Ask = "ask",
        /// As `ask`, but a second personal token of one person gets an account of its own.
        KeepBoth = "keepBoth",
    }
}

crate::word_enum! {
    SignInState {
        Waiting = "waiting",
        Connected = "connected",
        Failed = "failed",
    }
}

/// A sign-in under way or just ended. The daemon opens no browser for it; the client does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct SignIn {
    pub id: String,
    pub provider: String,
    pub method: SignInMethod,
    pub state: SignInState,
    /// The page to open: the consent page, or where to type `userCode`.
    pub url: Option<String>,
    pub user_code: Option<String>,
    pub expires_at: Timestamp,
    /// Set once connected.
    pub account: Option<Account>,
    /// Set once failed.
    pub error: Option<ApiError>,
    /// What the user should know now, such as that no refresh token was issued.
    pub warnings: Vec<String>,
    /// Where the provider is to send the browser back, if the user must have registered that with the app.
    #[serde(default)]
    pub redirect_uri: Option<String>,
    /// Nothing listens there, so the sign-in ends only by pasting the browser's last address.
    #[serde(default)]
    pub needs_paste: bool,
    /// The daemon asks the provider for the outcome, so there is no address to paste.
    #[serde(default)]
    pub polled: bool,
    /// With `ask`: the account that this person already has.
    #[serde(default)]
    pub already_connected_as: Option<String>,
    /// The token is saved, but the provider has no way to say whether it works.
    #[serde(default)]
    pub unchecked: bool,
}

/// The body of `POST /api/sign-ins/{id}/redirect`: the address that the browser ended at.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct PastedRedirect {
    pub url: Secret,
}
