//! What making and keeping a hook has in common between providers.

use jiff::Timestamp;
use lanyard_protocol::Secret;
use serde_json::{Value, json};

use super::{Existing, Subscribed, SubscriptionSpec};
use crate::json::Fields;
use crate::manifest::path_segment;
use crate::{Outcome, ProviderError};

impl Subscribed {
    /// One that does not expire, and keeps its secret.
    pub(crate) fn lasting(remote: Value) -> Self {
        Self { remote, secret: None, expires_at: None }
    }

    /// One that its id alone names.
    pub(crate) fn by_id(reply: &Value, pointer: &str) -> Outcome<Self> {
        Ok(Self::lasting(json!({"id": issued(reply, pointer)?})))
    }

    pub(crate) fn until(self, end: Timestamp) -> Self {
        Self { expires_at: Some(end), ..self }
    }

    pub(crate) fn signed_with(self, secret: Option<Secret>) -> Self {
        Self { secret, ..self }
    }
}

impl Existing {
    pub(crate) fn by_id(hook: &Value, pointer: &str, is_live: bool) -> Option<Self> {
        Some(Self { remote: Subscribed::by_id(hook, pointer).ok()?.remote, is_live })
    }
}

impl SubscriptionSpec<'_> {
    /// For a provider that signs with the client secret.
    pub(crate) fn app_secret(&self) -> Outcome<Secret> {
        let advice = "Its hooks are signed with the app's client secret, which this account lacks. Reconnect it with \
            the app, or add a hook by hand with --secret-stdin.";
        self.client_secret.cloned().ok_or_else(|| ProviderError::setup(advice))
    }

    /// Of the hooks that a provider lists, those that deliver to us. No other is ever touched.
    pub(crate) fn among<'a>(
        &self,
        hooks: impl IntoIterator<Item = &'a Value>,
        url_pointer: &str,
        read: impl Fn(&Value) -> Option<Existing>,
    ) -> Vec<Existing> {
        hooks.into_iter().filter(|hook| hook.text(url_pointer).as_deref() == Some(self.url)).filter_map(read).collect()
    }
}

/// A field of a new hook without which it cannot be kept.
pub(crate) fn issued(reply: &Value, pointer: &str) -> Outcome<String> {
    reply
        .text(pointer)
        .ok_or_else(|| ProviderError::no_answer("The provider's reply does not describe the hook. Try again later."))
}

/// The `id` in a hook's `remote`, as a segment of a path.
pub(crate) fn id_in_path(remote: &Value) -> Outcome<String> {
    issued(remote, "/id").map(|id| path_segment(&id))
}

pub(crate) fn ids_of<'a>(entries: impl IntoIterator<Item = &'a Value>, pointer: &str) -> Vec<String> {
    entries.into_iter().filter_map(|entry| entry.text(pointer)).collect()
}
