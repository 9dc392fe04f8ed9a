//! A shared Unix host, through `host/lanyard-pubnix`: one JSON request and one JSON reply over SSH.

mod ssh;

use async_trait::async_trait;
use lanyard_protocol::{ApiError, ApiResult, Secret};
use serde_json::{Value, json};

use super::{Action, Claim, Link, Provisioner, Remote, Values, taken};
use crate::json::Fields;

pub(super) struct Pubnix;

async fn ask(link: &Link, request: Value) -> ApiResult<Value> {
    let reply = ssh::exchange(link, &request).await?;
    let message = reply.text("/error/message").unwrap_or_default();
    match reply["error"]["code"].as_str() {
        None if reply["ok"] == true => Ok(reply),
        None => Err(link.misconfigured("the key does not run the host script")),
        Some("exists") => Err(taken(request["name"].as_str().unwrap_or_default())),
        Some("invalid") => Err(ApiError::invalid(format!("The host does not take that: {}.", link.quote(&message)))),
        Some(_) => Err(link.refused(&message)),
    }
}

async fn on_account(link: &Link, action: &str, remote: &Remote) -> ApiResult<()> {
    ask(link, json!({"action": action, "name": remote.identifier})).await.map(drop)
}

#[async_trait]
impl Provisioner for Pubnix {
    fn limitation(&self, action: Action, _is_set: &dyn Fn(&str) -> bool) -> Option<&'static str> {
        (action == Action::ReplacePassword).then_some("A shell account has no password. Change its public key instead.")
    }

    async fn test(&self, link: &Link) -> ApiResult<()> {
        ask(link, json!({"action": "ping"})).await.map(drop)
    }

    async fn get(&self, link: &Link, identifier: &str) -> ApiResult<Option<Remote>> {
        let reply = ask(link, json!({"action": "get", "name": identifier})).await?;
        let account = reply.get("account").ok_or_else(|| link.unanswered("the reply names no account"))?;
        Ok(account.is_object().then(|| Remote {
            identifier: identifier.to_owned(),
            suspended: account["suspended"].as_bool(),
            fingerprint: Some(account.text("/marker").filter(|_| account["managed"] == true).unwrap_or_default()),
            clues: Vec::new(),
        }))
    }

    async fn create(&self, link: &Link, claim: &Claim<'_>, _password: &Secret) -> ApiResult<()> {
        let (name, key, marker) = (claim.identifier, claim.inputs.text("publicKey"), claim.marker.expose());
        ask(link, json!({"action": "create", "name": name, "publicKey": key, "marker": marker})).await.map(drop)
    }

    async fn is_ours(&self, _link: &Link, claim: &Claim<'_>, remote: &Remote) -> ApiResult<bool> {
        Ok(remote.fingerprint.as_deref() == Some(claim.marker.expose()))
    }

    async fn set_suspended(&self, link: &Link, remote: &Remote, suspended: bool) -> ApiResult<()> {
        on_account(link, if suspended { "suspend" } else { "resume" }, remote).await
    }

    async fn update(&self, link: &Link, remote: &Remote, inputs: &Values) -> ApiResult<()> {
        let request = json!({"action": "set-key", "name": remote.identifier, "publicKey": inputs.text("publicKey")});
        ask(link, request).await.map(drop)
    }

    async fn delete(&self, link: &Link, remote: &Remote) -> ApiResult<()> {
        on_account(link, "delete", remote).await
    }
}
