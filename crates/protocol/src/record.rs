//! What providers hand to the vault. These never travel on the socket.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::pay::{Pay, Rate};
use crate::{EmploymentStatus, Moment, Person, Secret};

/// What a token endpoint issued. Whatever it left out keeps its stored value, but for the expiry.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tokens {
    /// Missing when a reply was of use only for its refresh token.
    pub access_token: Option<Secret>,
    pub refresh_token: Option<Secret>,
    pub token_type: Option<String>,
    pub scopes: Option<Vec<String>>,
    /// By the local clock, as the expiries are.
    pub issued_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub refresh_expires_at: Option<Timestamp>,
}

/// The app that is registered with a provider.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OAuthClient {
    pub id: String,
    pub secret: Option<Secret>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NewItem {
    pub external_id: String,
    pub kind: &'static str,
    pub title: String,
    pub url: Option<String>,
    pub state: Option<String>,
    pub author: Option<String>,
    pub container: Option<String>,
    pub created_at: Option<Timestamp>,
    pub updated_at: Option<Timestamp>,
    /// An event's start, and its exclusive end.
    pub starts: Option<Moment>,
    pub ends: Option<Moment>,
    pub due: Option<Moment>,
    /// Completed, cancelled or declined, which keeps it off the agenda.
    pub done: bool,
    /// More words to find it by: a description, a place, the people involved.
    pub text: Option<String>,
    /// Plain text to be read offline, such as a mail's. It is searched too.
    pub body: Option<String>,
    pub fields: Map<String, Value>,
    /// Ignored: a provider's whole record is not kept.
    pub raw: Value,
    /// For an item that stands for someone in the people directory.
    pub employee: Option<Employee>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Employee {
    pub source: &'static str,
    pub facts: PersonFacts,
    /// The sync engine turns it into the rate in `facts`.
    pub pay: Option<Pay>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PersonFacts {
    pub name: String,
    pub email: Option<String>,
    pub role: Option<String>,
    pub department: Option<String>,
    pub status: EmploymentStatus,
    pub rate: Option<Rate>,
}

impl From<&Person> for PersonFacts {
    fn from(person: &Person) -> Self {
        let Person { name, email, role, department, employment_status: status, hourly_rate_cents, currency, .. } =
            person.clone();
        Self {
            name,
            email,
            role,
            department,
            status,
            rate: hourly_rate_cents.zip(currency).map(|(cents, currency)| Rate { cents, currency }),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Upsert(Box<NewItem>),
    /// The item with this external id is gone.
    Remove(String),
    /// The item still exists, and what is stored of it stays.
    Keep(String),
}

impl Change {
    pub fn updated_at(&self) -> Option<Timestamp> {
        if let Self::Upsert(item) = self { item.updated_at } else { None }
    }

    pub fn id(&self) -> &str {
        match self {
            Self::Upsert(item) => &item.external_id,
            Self::Remove(id) | Self::Keep(id) => id,
        }
    }
}

/// What a webhook event is about. It only narrows what is read; nothing is stored or deleted on its word.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Subject {
    /// `None` for whichever holds the items.
    pub collection: Option<String>,
    pub items: Vec<String>,
    /// Nothing else has changed, so it is of no interest unless an item is held.
    pub is_deletion: bool,
}

impl Subject {
    /// One that is not is left out, and its event then stands for the whole account.
    pub fn is_small(&self) -> bool {
        self.collection.iter().chain(&self.items).map(|name| name.len() + 3).sum::<usize>() <= 4096
    }
}
