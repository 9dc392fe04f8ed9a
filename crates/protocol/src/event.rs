use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::{Account, SignIn, Status};

/// One `data:` line of `GET /api/events`. A client skips types that it does not know.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(tag = "type", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Event {
    /// Read everything again. It opens each stream, and follows any gap in one.
    Reload,
    StatusChanged {
        status: Status,
    },
    /// The account is new or has changed.
    AccountChanged {
        account: Box<Account>,
    },
    AccountRemoved {
        name: String,
    },
    ItemsChanged {
        account: String,
    },
    SignInChanged {
        sign_in: Box<SignIn>,
    },
    Logged {
        entry: Box<crate::LogEntry>,
    },
    /// Its subscriptions or webhook events have changed.
    WebhooksChanged {
        account: String,
    },
    /// By hand or by an import. A sync that changes people gives `itemsChanged`.
    PeopleChanged,
    /// A self-hosted service's set-up, or an account on one.
    ServicesChanged,
    /// A notification's Reconnect was pressed, and the sign-in needs the window.
    ReconnectRequested {
        account: String,
    },
}
