//! Self-hosted services, on which Lanyard makes accounts for an organisation's members.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use ts_rs::TS;

use crate::{Account, Field, Secret, SetupStep};

/// All that a generic form needs to set a service up, and to make an account on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Service {
    pub id: String,
    pub name: String,
    pub description: String,
    /// An admin has set it up.
    pub enabled: bool,
    /// The caller is an admin.
    pub can_set_up: bool,
    /// What to prepare on the server.
    pub steps: Vec<SetupStep>,
    /// What setting it up asks for.
    pub settings: Vec<Field>,
    /// The stored settings; a secret's value is null. Empty for all but admins.
    pub values: BTreeMap<String, Option<String>>,
    /// What an account asks for. The first is its identifier.
    pub inputs: Vec<Field>,
    /// The inputs that can be changed later, through the account's metadata.
    pub changeable: Vec<String>,
    pub can_suspend: bool,
    pub can_replace_password: bool,
    /// What deleting an account does, for the question that precedes it.
    pub removal: String,
    /// Those that the caller can run.
    pub operations: Vec<Operation>,
    pub warning: Option<String>,
}

/// Something that an admin can ask of a service.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Operation {
    pub name: String,
    pub label: String,
    #[serde(default)]
    pub inputs: Vec<Field>,
    /// The fields of the result's rows, in the order to show them.
    pub columns: Vec<String>,
}

/// Text by field name. What is left out keeps its value; null or an empty text clears it.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(deny_unknown_fields)]
pub struct ServiceSetup {
    pub settings: Map<String, Value>,
}

/// The service's declared inputs stand beside these.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[ts(optional_fields)]
pub struct NewHostedAccount {
    /// Whose it is to be, when not the caller's. For admins.
    pub user: Option<String>,
    #[serde(flatten)]
    #[ts(skip)]
    pub inputs: Map<String, Value>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
pub struct AccountReply {
    pub account: Account,
    /// A hosted account's new password. It is stored nowhere, so this is its only showing.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub password: Option<Secret>,
}

/// Either an identifier to check, or an email address to suggest one from.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[ts(optional_fields)]
pub struct IdentifierQuery {
    pub identifier: Option<String>,
    pub email: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct IdentifierVerdict {
    /// As the service would spell it.
    pub identifier: String,
    pub available: bool,
}
