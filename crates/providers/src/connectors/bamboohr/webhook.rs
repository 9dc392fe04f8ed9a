//! BambooHR's hooks: one for the company's employees. BambooHR chooses the secret.

use jiff::Timestamp;
use lanyard_protocol::Secret;

use crate::connectors::prelude::*;

const EVENTS: [&str; 3] = ["employee.created", "employee.updated", "employee.deleted"];
const FIELDS: [&str; 7] = ["firstName", "lastName", "workEmail", "jobTitle", "department", "status", "hireDate"];
const PAY_FIELDS: [&str; 2] = ["payRate", "payType"];
const RIGHTS: &str = "The user must be allowed to see employees' names and jobs. An app also needs the webhooks \
    scope: tick it, then run `lanyard reconnect ACCOUNT --scope webhooks`.";
/// As seconds this is the year 5138, and as milliseconds 1973.
const LEAST_MILLISECONDS: i64 = 100_000_000_000;

pub(super) struct Hooks;

#[async_trait]
impl Scheme for Hooks {
    fn path(&self) -> &'static str {
        "bamboohr"
    }

    fn instructions(&self) -> &'static str {
        "As an admin, open Settings, Account, Webhooks, and add the URL with the format JSON. The secret is the \
         hook's private key."
    }

    fn verify(&self, delivery: &Delivery<'_>, secret: &Secret) -> Result<Verified, &'static str> {
        let time = delivery.header("x-bamboohr-timestamp").unwrap_or_default();
        let parts = [delivery.body, time.as_bytes()];
        proof::signed(secret.expose().as_bytes(), &parts, Encoding::Hex(""), delivery.header("x-bamboohr-signature"))?;
        proof::fresh(delivery, read_time(time), FIVE_MINUTES)?;
        let body = delivery.json();
        // There is no event id. The time in the body outlasts a retry; the older format has none.
        let dated = if body.text("/timestamp").is_some() { &parts[..1] } else { &parts };
        Ok(Verified::change(Notification::id_from(dated.concat()), body["type"] == "employee.deleted"))
    }

    async fn targets(&self, _: &Api<'_>) -> Outcome<Vec<String>> {
        Ok(vec!["employees".into()])
    }

    async fn existing(&self, api: &Api<'_>, wish: &SubscriptionSpec<'_>) -> Outcome<Vec<Existing>> {
        let hooks = api.get("/webhooks").advising(RIGHTS).send().await?.json.take_list("/webhooks")?;
        let is_ours = |hook: &&Value| hook["url"] == wish.url || hook["name"] == name_of(wish);
        Ok(hooks.iter().filter(is_ours).filter_map(|hook| Existing::by_id(hook, "/id", true)).collect())
    }

    async fn subscribe(&self, api: &Api<'_>, wish: &SubscriptionSpec<'_>) -> Outcome<Subscribed> {
        remove_leftovers(self, api, wish).await?;
        let offered = api.get("/webhooks/monitor_fields").advising(RIGHTS).send().await?.json.take_list("/fields")?;
        let create = |mut fields: Vec<&str>| {
            fields.retain(|name| offered.iter().any(|field| field["alias"] == *name));
            let hook = json!({"name": name_of(wish), "url": wish.url, "format": "json", "events": EVENTS, "monitorFields": fields});
            api.post("/webhooks", hook).advising(RIGHTS).send()
        };
        let reply = match create([&FIELDS[..], &PAY_FIELDS].concat()).await {
            // One field that the user may not see fails the whole hook.
            Err(fault) if fault.kind == FaultKind::NoAccess => create(FIELDS.into()).await?,
            outcome => outcome?,
        };
        Ok(Subscribed::by_id(&reply.json, "/id")?.signed_with(Some(Secret::new(issued(&reply.json, "/privateKey")?))))
    }

    async fn unsubscribe(&self, api: &Api<'_>, remote: &Value) -> Outcome<()> {
        api.delete(&format!("/webhooks/{}", id_in_path(remote)?)).advising(RIGHTS).json_if_found().await.map(drop)
    }
}

/// The `url` in a listing may be the hook's own address in the API, so the name tells ours too.
fn name_of(wish: &SubscriptionSpec<'_>) -> String {
    format!("Lanyard {}", &Notification::id_from(wish.url)[..12])
}

/// BambooHR does not document its form.
fn read_time(text: &str) -> Option<Timestamp> {
    match text.parse() {
        Ok(number @ LEAST_MILLISECONDS..) => Timestamp::from_millisecond(number).ok(),
        Ok(number) => Timestamp::from_second(number).ok(),
        Err(_) => text.parse().ok(),
    }
}
