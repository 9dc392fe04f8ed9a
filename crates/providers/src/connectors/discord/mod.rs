//! Discord: the profile and the list of servers, which is all that a user's token may read.

use lanyard_protocol::record::NewItem;

use crate::connectors::prelude::*;

const PROFILE: &str = "profile";
const PAGE_SIZE: usize = 200;

pub(crate) struct Discord;

#[async_trait]
impl Connector for Discord {
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        if reply.status == 429 {
            let stated = reply.json.number("/retry_after").and_then(wait_of_seconds);
            return Some(ProviderError::throttled(stated.or(reply.retry_after())));
        }
        match reply.json["code"].as_u64().filter(|_| !reply.is_success())? {
            40001 | 50025 => Some(token_refused(reply)),
            50001 | 50026 => Some(refusal(FaultKind::NoAccess, reply, "Reconnect, and allow identify and guilds.")),
            40333 => Some(refusal(FaultKind::Setup, reply, "Check the User-Agent in the provider's manifest.")),
            _ => None,
        }
    }

    async fn collections(&self, _: &Api<'_>) -> Outcome<Vec<Collection>> {
        Ok(vec![Collection::relisted(PROFILE), Collection::relisted("servers")])
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name == PROFILE {
            return Page::of_one(api.get("/users/@me").send().await?.json, "/id", read_profile);
        }
        let call = api.get("/users/@me/guilds").query("limit", PAGE_SIZE).query_if("after", request.page_text());
        let servers = call.send().await?.json.take_list("")?;
        let last = servers.last().filter(|_| servers.len() >= PAGE_SIZE).and_then(|server| server.text("/id"));
        Ok(Page::read(servers, "/id", Next::by_token(last, Cursor::None), read_server))
    }
}

fn read_profile(user: &Value) -> Result<Reading, String> {
    let username = user.required("/username")?;
    let item = NewItem {
        kind: "profile",
        title: user.text("/global_name").unwrap_or(username.clone()),
        url: user.text("/id").map(|id| format!("https://discord.com/users/{}", path_segment(&id))),
        fields: fields(json!({"username": username, "email": user["email"]})),
        text: words([Some(username)]),
        ..NewItem::default()
    };
    Ok(item.into())
}

fn read_server(server: &Value) -> Result<Reading, String> {
    let item = NewItem {
        kind: "server",
        title: server.required("/name")?,
        url: server.text("/id").map(|id| format!("https://discord.com/channels/{}", path_segment(&id))),
        fields: fields(json!({"owner": server["owner"], "permissions": server["permissions"]})),
        ..NewItem::default()
    };
    Ok(item.into())
}
