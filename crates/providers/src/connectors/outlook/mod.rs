//! Outlook, through Microsoft Graph: calendar events and mail headers, each by a delta query.

mod delta;
mod events;
mod folders;
mod mail;
mod webhook;

use crate::connectors::mail::WITH_TEXT;
use crate::connectors::prelude::*;

pub(crate) struct Outlook;

#[async_trait]
impl Connector for Outlook {
    fn judge(&self, reply: &Reply) -> Option<ProviderError> {
        let code = reply.json.text("/error/code").unwrap_or_default().to_lowercase();
        let (kind, advice) = match (reply.status, code.as_str()) {
            (410, _) | (400..500, "syncstatenotfound" | "syncstateinvalid" | "resyncrequired") => {
                (FaultKind::CursorExpired, "Lanyard lists everything again.")
            }
            (_, "mailboxnotenabledforrestapi") => {
                (FaultKind::Setup, "The account has no mailbox in Microsoft's cloud. Ask its administrator for one.")
            }
            (503, _) if reply.retry_after().is_some() => return Some(ProviderError::throttled(reply.retry_after())),
            _ => return None,
        };
        Some(refusal(kind, reply, advice))
    }

    async fn collections(&self, api: &Api<'_>) -> Outcome<Vec<Collection>> {
        let calendars =
            if api.session.parts.has_any_of("calendar") { events::collections(api).await? } else { Vec::new() };
        let folders = if api.session.parts.has("mail") { folders::collections(api).await? } else { Vec::new() };
        let variant = if api.session.is_granted("Mail.Read") { WITH_TEXT } else { "" };
        Ok(calendars.into_iter().chain(folders.into_iter().map(|folder| Collection { variant, ..folder })).collect())
    }

    async fn fetch(&self, api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
        if request.collection.name.starts_with(folders::PREFIX) {
            mail::fetch(api, request).await
        } else {
            events::fetch(api, request).await
        }
    }

    fn webhooks(&self) -> Option<&'static dyn Scheme> {
        Some(&webhook::Subscriptions)
    }
}
