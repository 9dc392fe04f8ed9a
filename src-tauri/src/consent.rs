//! Changes by which the page could let someone else in. The user confirms each in a dialog of the system's.

use lanyard_client::{Client, NO_BODY};
use lanyard_protocol::text::excerpt;
use lanyard_protocol::{ApiError, ApiResult, ApiSettings, ErrorCode, NetworkSettings, WebhookSettings};
use serde_json::{Map, Value};
use tauri::Window;

use crate::dialogs::{confirm, in_turn};

/// A dialog shows this much of a value that the page chose.
const LONGEST_VALUE: usize = 800;

struct Question {
    title: &'static str,
    terms: String,
    yes: &'static str,
}

impl Question {
    fn ask(&self, window: &Window) -> ApiResult<()> {
        let declined = || ApiError::new(ErrorCode::Conflict, "You cancelled, so nothing was changed.");
        confirm(window, self.title, &self.terms, self.yes).then_some(()).ok_or_else(declined)
    }
}

/// Asks first, if this call of the page's is such a change.
pub fn before_call(window: &Window, client: &Client, route: (&str, &str), body: &Value) -> ApiResult<()> {
    // The daemon would also read the fields of a body from a list, where none of them would be found here.
    if body.is_array() {
        return Err(ApiError::invalid("The body of a call must be an object."));
    }
    let question = match route {
        ("PATCH", path) if path.starts_with("/api/integrations/") => {
            body["metadata"].as_object().and_then(about_public_key)
        }
        ("POST", path) if path.starts_with("/api/settings") => {
            let old = &client.call("GET", "/api/settings", NO_BODY)?["settings"];
            about_listeners(old, body).map_or(Ok(()), |question| in_turn(window, |_| question.ask(window)))?;
            about_network(&old["network"], &body["network"])
        }
        _ => None,
    };
    question.map_or(Ok(()), |question| in_turn(window, |_| question.ask(window)))
}

/// The caller has its turn at the dialogs.
pub fn before_new_account(window: &Window, inputs: &Map<String, Value>) -> ApiResult<()> {
    about_public_key(inputs).map_or(Ok(()), |question| question.ask(window))
}

fn about_public_key(inputs: &Map<String, Value>) -> Option<Question> {
    let is_key =
        |name: &str| name.replace(|letter: char| !letter.is_ascii_alphabetic(), "").eq_ignore_ascii_case("publickey");
    let keys: Vec<String> = inputs
        .iter()
        .filter(|(name, _)| is_key(name))
        .map(|(_, key)| excerpt(key.as_str().unwrap_or_default(), LONGEST_VALUE))
        .collect();
    (!keys.is_empty()).then(|| Question {
        title: "Let this key log in?",
        terms: format!("Whoever has the private half of this key can log in to the account:\n\n{}", keys.join("\n")),
        yes: "Allow the key",
    })
}

fn added(old: Option<String>, new: Option<String>) -> Option<String> {
    new.filter(|new| !new.trim().is_empty() && Some(new) != old.as_ref())
}

/// Closing a listener lets nobody in.
fn about_listeners(old: &Value, new: &Value) -> Option<Question> {
    let [old_api, api] =
        [old, new].map(|it| serde_json::from_value::<ApiSettings>(it["api"].clone()).unwrap_or_default());
    let [old_hooks, hooks] =
        [old, new].map(|it| serde_json::from_value::<WebhookSettings>(it["webhooks"].clone()).unwrap_or_default());
    let changes = [
        ("Whoever has a key will be able to use it at", added(old_api.listen, api.listen)),
        ("Lanyard will take webhooks at", added(old_hooks.listen, hooks.listen)),
        ("Providers will send news of your accounts to", added(old_hooks.public_url, hooks.public_url)),
    ];
    let terms: Vec<String> = changes
        .into_iter()
        .filter_map(|(lead, address)| Some(format!("{lead} {}.", excerpt(&address?, LONGEST_VALUE))))
        .collect();
    (!terms.is_empty()).then(|| Question { title: "Open this address?", terms: terms.join("\n\n"), yes: "Open" })
}

/// Taking a proxy or a certificate away lets nobody in.
fn about_network(old: &Value, new: &Value) -> Option<Question> {
    let [old, new] = [old, new].map(|it| serde_json::from_value::<NetworkSettings>(it.clone()).unwrap_or_default());
    let proxy = added(old.proxy, new.proxy).map(|proxy| {
        // Its password stays off the screen.
        let address = proxy.rsplit('@').next().unwrap_or_default();
        format!("Requests will go through {}.", excerpt(address, LONGEST_VALUE))
    });
    let certificate = added(old.ca_certificate, new.ca_certificate).map(|file| {
        format!(
            "Whoever holds the key of {} will be able to read your tokens on their way.",
            excerpt(&file, LONGEST_VALUE)
        )
    });
    let terms: Vec<String> = proxy.into_iter().chain(certificate).collect();
    (!terms.is_empty()).then(|| Question {
        title: "Change the network settings?",
        terms: terms.join("\n\n"),
        yes: "Change",
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_new_proxy_or_certificate_is_asked_about() {
        let old = json!({"proxy": "http://a:1", "caCertificate": "/ca.pem"});
        let terms = |new: Value| about_network(&old, &new).map(|question| question.terms);
        assert_eq!([terms(old.clone()), terms(json!({"proxy": " ", "noProxy": "x"}))], [None, None]);
        assert_eq!(terms(json!({"proxy": "http://ann:secret@b:2"})).unwrap(), "Requests will go through b:2.");
        assert!(terms(json!({"caCertificate": "/other.pem"})).unwrap().contains("/other.pem"));
    }

    #[test]
    fn a_public_key_is_asked_about_however_its_name_is_spelled() {
        let is_asked = |inputs: Value| about_public_key(inputs.as_object().unwrap()).is_some();
        assert!(is_asked(json!({"publicKey": "k"})) && is_asked(json!({"Public_key": "k"})));
        assert!(!is_asked(json!({"username": "owl"})));
    }
}
