//! An alert's notification, and what its Reconnect action does.

use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::{ApiError, ApiResult, Event, SignInMethod, SignInRequest};
use lanyard_vault::AccountRow;

use super::Alerts;
use super::message::AlertMessage;
use crate::events::Audience;
use crate::notifier::desktop;

/// Lets a sign-in's own changes settle before a standing notification is looked at again.
const SETTLE: Duration = Duration::from_millis(200);

pub(super) async fn notify(alerts: Arc<Alerts>, message: AlertMessage) -> Result<(), String> {
    let has_action = !message.to_reconnect.is_empty();
    let (watcher, watched) = (alerts.clone(), message.to_reconnect.clone());
    let mended = async move {
        let mut changes = watcher.withdrawn.subscribe();
        while watched.iter().any(|(key, kind)| watcher.still_stands(*key, *kind)) && changes.changed().await.is_ok() {
            tokio::time::sleep(SETTLE).await;
        }
    };
    let chosen = desktop::show(&message.title, &message.short_body(), has_action, mended).await?;
    if has_action {
        tokio::spawn(async move {
            if chosen.await {
                reconnect_each(&alerts, &message).await;
            }
        });
    }
    Ok(())
}

/// One after another, for as long as the user goes along.
async fn reconnect_each(alerts: &Arc<Alerts>, message: &AlertMessage) {
    for (key, kind) in &message.to_reconnect {
        let Some(account) = alerts.vault.account(*key).ok().filter(|_| alerts.still_stands(*key, *kind)) else {
            continue;
        };
        match start(alerts, &account).await {
            Ok(true) => {}
            Ok(false) => return,
            Err(_) if alerts.events.has_listeners() => {
                return alerts.events.publish(Audience::Host, Event::ReconnectRequested { account: account.name });
            }
            Err(error) => {
                let advice = format!("{error}\nOpen Lanyard, or run: lanyard reconnect {}", account.name);
                return drop(
                    desktop::show(&format!("{} was not reconnected", account.name), &advice, false, async {}).await,
                );
            }
        }
    }
}

/// Runs a sign-in that needs only the browser, and says whether it connected. An error means that it needs more.
async fn start(alerts: &Arc<Alerts>, account: &AccountRow) -> ApiResult<bool> {
    let scope = account.key.scope();
    let pending = alerts
        .sign_ins
        .start(scope, SignInRequest { account: Some(account.name.clone()), ..SignInRequest::default() })
        .await?;
    let sign_in = pending.view();
    if sign_in.needs_paste {
        pending.cancel();
        return Err(ApiError::invalid("Its sign-in ends by pasting an address."));
    }
    if let Some(url) = sign_in.url {
        // A text browser would hold this thread until it is closed.
        let opened = tokio::task::spawn_blocking(move || webbrowser::open(&url));
        if matches!(tokio::time::timeout(Duration::from_secs(5), opened).await, Ok(Ok(Err(_)))) {
            return Err(ApiError::invalid("No browser could be opened."));
        }
    }
    if let Some(code) = sign_in.user_code.filter(|_| sign_in.method == SignInMethod::Device) {
        let _ =
            desktop::show(&format!("Your code is {code}"), "Type it on the page that has just opened.", false, async {
            })
            .await;
    }
    Ok(pending.ended().await.is_ok())
}
