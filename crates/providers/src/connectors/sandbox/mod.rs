//! The sandbox's sample items. Its server runs inside the daemon.

use lanyard_protocol::record::NewItem;

use crate::connectors::prelude::*;

pub const SANDBOX_ID: &str = "sandbox";

pub(crate) struct Sandbox;

#[async_trait]
impl Connector for Sandbox {
    async fn collections(&self, _: &Api<'_>) -> Outcome<Vec<Collection>> {
        Ok(vec![Collection::relisted("samples")])
    }

    async fn fetch(&self, api: &Api<'_>, _: &PageRequest<'_>) -> Outcome<Page> {
        let samples = api.get("/items").send().await?.json.take_list("/items")?;
        Ok(Page::read(samples, "/id", Next::Done(Cursor::None), |sample| {
            let item = NewItem {
                kind: ["task", "event", "message"]
                    .into_iter()
                    .find(|kind| sample["kind"] == *kind)
                    .ok_or("its kind is unknown")?,
                title: sample.required("/title")?,
                state: sample.text("/state"),
                container: sample.text("/container"),
                updated_at: sample.time("/updatedAt"),
                starts: sample.moment("/startsAt"),
                ends: sample.moment("/endsAt"),
                due: sample.moment("/dueAt"),
                done: sample["state"] == "done",
                ..NewItem::default()
            };
            Ok(item.into())
        }))
    }
}
