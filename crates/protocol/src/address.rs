//! From an email address or a link to the ways in which it can be connected.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::{Secret, SetupStep};

/// The body of `POST /api/discover`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct AddressQuery {
    /// An email address or a link. The link of a calendar's feed is a secret, and no reply repeats it.
    pub address: Secret,
}

/// What was found. Nothing has been signed in to: each account is connected with `POST /api/sign-ins`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Discovery {
    /// The email address as it was understood, or a link's host.
    pub address: String,
    /// Who runs it, if that is a provider whom Lanyard knows.
    pub provider_name: Option<String>,
    /// The easiest first.
    pub ways: Vec<Way>,
    /// What cannot be connected or was not found, and why.
    pub notes: Vec<String>,
}

/// One thing that the user brings, and the accounts that it connects.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Way {
    pub kind: WayKind,
    /// Such as "Mail and calendar".
    pub title: String,
    /// Together, the recommended ways connect all that is easy to connect, and nothing twice.
    pub recommended: bool,
    /// What the provider calls the secret, such as "App password".
    pub secret_label: String,
    /// What the secret allows, or what else this way takes.
    pub about: String,
    /// How to get the secret.
    pub steps: Vec<SetupStep>,
    /// In the order in which to connect them.
    pub accounts: Vec<FoundAccount>,
}

crate::word_enum! {
    #[derive(Default)]
    WayKind {
        /// One password is the `token` of every account.
        #[default]
        Password = "password",
        /// The user fetches a calendar's secret address, which is the `token`.
        Feed = "feed",
        /// The link that was asked about is the `token`.
        GivenFeed = "givenFeed",
        /// The provider's own sign-in, with its usual guide.
        Provider = "provider",
    }
}

/// An account that a sign-in would add.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct FoundAccount {
    pub provider: String,
    /// A name for it that is free.
    pub name: String,
    /// Empty for a provider of other things, such as GitHub.
    pub brings: Vec<Content>,
    /// The provider's fields, as far as they are known.
    pub fields: BTreeMap<String, String>,
    /// Where the password would go. Null when none is sent, or when the user must type the server.
    pub server: Option<FoundServer>,
}

crate::word_enum! {
    Content {
        Mail = "mail",
        Calendar = "calendar",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct FoundServer {
    /// In ASCII, so that no other name can look like it.
    pub host: String,
    pub source: ServerSource,
    /// How it was found, in a sentence.
    pub explanation: String,
    /// It is outside the address's domain, and only DNS, which can be forged, leads to it.
    pub doubtful: bool,
    /// Its provider shows a password in groups. The spaces between them are to be left out.
    pub password_has_no_spaces: bool,
}

crate::word_enum! {
    ServerSource {
        BuiltIn = "builtIn",
        /// The host of the link that was asked about.
        Given = "given",
        Autoconfig = "autoconfig",
        ThunderbirdDatabase = "thunderbirdDatabase",
        Mx = "mx",
        Srv = "srv",
        WellKnown = "wellKnown",
    }
}
