use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::SignInMethod;

/// All that a generic form needs to connect an account.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Provider {
    pub id: String,
    pub name: String,
    pub description: String,
    /// Other names by which people look for it.
    #[serde(default)]
    pub aliases: Vec<String>,
    pub enabled: bool,
    /// Why it is disabled: file, line and cause.
    pub problem: Option<String>,
    /// Defined by a file of the user's.
    pub custom: bool,
    pub sandbox: bool,
    /// A self-hosted service, on which accounts are made rather than connected. See `/api/services`.
    #[serde(default)]
    pub hosted: bool,
    /// The easiest first.
    pub methods: Vec<MethodGuide>,
    /// Values that every sign-in needs, such as a shop's name.
    pub fields: Vec<Field>,
    /// What a sign-in asks for.
    pub permissions: Vec<Permission>,
    /// False when the token may be able to do more than those say.
    #[serde(default)]
    pub permissions_complete: bool,
    /// What is synced, in plain words. Empty when nothing is.
    pub syncs: Vec<String>,
    /// What can be chosen at a sign-in.
    #[serde(default)]
    pub parts: Vec<crate::Part>,
}

/// One way to sign in, and what the user must bring to it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct MethodGuide {
    pub method: SignInMethod,
    /// Where to make the token or register the app.
    pub steps: Vec<SetupStep>,
    /// False when a client id is preset, was given at an earlier sign-in, or comes from the server itself.
    pub needs_client_id: bool,
    /// False when none is used, or the vault holds one that a new account may use.
    pub needs_client_secret: bool,
    /// What to register with the provider, for the browser method. Null where the user registers nothing.
    pub redirect_uri: Option<String>,
    /// What the `token` method asks for.
    #[serde(default)]
    pub secret_kind: SecretKind,
    /// For a user who needs a client id: a message that asks their administrator for one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub admin_request: Option<String>,
}

/// A program on the daemon's computer whose login can be borrowed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Lender {
    /// Such as `gh`.
    pub program: String,
    /// The server whose token it is asked for.
    pub host: String,
}

crate::word_enum! {
    #[derive(Default)]
    SecretKind {
        #[default]
        Token = "token",
        /// It is taken exactly as typed.
        Password = "password",
        /// A link that works without a login, such as a calendar feed's.
        Address = "address",
    }
}

impl SecretKind {
    /// What a sentence calls it.
    pub const fn noun(self) -> &'static str {
        match self {
            Self::Token => "token",
            Self::Password => "password",
            Self::Address => "calendar address",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(deny_unknown_fields)]
pub struct SetupStep {
    pub text: String,
    pub url: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Field {
    pub name: String,
    pub label: String,
    pub help: String,
    #[serde(default)]
    pub example: String,
    /// A regular expression for the whole value, valid in Rust and JavaScript.
    pub pattern: String,
    /// The methods that ask for it; empty for all.
    #[serde(default)]
    pub methods: Vec<SignInMethod>,
    #[serde(default)]
    pub kind: FieldKind,
    #[serde(default)]
    pub optional: bool,
}

crate::word_enum! {
    #[derive(Default)]
    FieldKind {
        #[default]
        Text = "text",
        Url = "url",
        Secret = "secret",
        /// The contents of a file.
        Lines = "lines",
        SecretLines = "secretLines",
        /// `true` or `false`.
        Switch = "switch",
    }
}

impl FieldKind {
    pub const fn is_secret(self) -> bool {
        matches!(self, Self::Secret | Self::SecretLines)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Permission {
    pub scope: String,
    /// Null for a scope that the manifest does not explain.
    pub description: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Extra {
    pub label: String,
    pub scope: String,
}
