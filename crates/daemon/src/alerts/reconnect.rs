//! An alert's notification, and what its Reconnect action does.

use std::sync::Arc;
use std::time::Duration;

use lanyard_protocol::{ApiError, ApiResult, Event, SignIn, SignInMethod, SignInRequest};
use lanyard_vault::AccountRow;

use super::desktop;
use super::notice::Notice;
use crate::daemon::Daemon;
use crate::events::Audience;

/// Lets a sign-in's own changes settle before a standing notification is looked at again.
const SETTLE: Duration = Duration::from_millis(200);

pub(super) async fn notify(daemon: Arc<Daemon>, notice: Notice) -> Result<(), String> {
    let has_action = !notice.to_reconnect.is_empty();
    let (watcher, watched) = (daemon.clone(), notice.to_reconnect.clone());
    let mended = async move {
        let mut changes = watcher.alerts.withdrawn.subscribe();
        while watched.iter().any(|(key, kind)| watcher.still_stands(*key, *kind)) && changes.changed().await.is_ok() {
            tokio::time::sleep(SETTLE).await;
        }
    };
    let chosen = desktop::show(&notice.title, &notice.short_body(), has_action, mended).await?;
    if has_action {
        tokio::spawn(async move {
            if chosen.await {
                reconnect_each(&daemon, &notice).await;
            }
        });
    }
    Ok(())
}

/// One after another, for as long as the user goes along.
async fn reconnect_each(daemon: &Arc<Daemon>, notice: &Notice) {
    for (key, kind) in &notice.to_reconnect {
        let Some(account) = daemon.vault.account(*key).ok().filter(|_| daemon.still_stands(*key, *kind)) else {
            continue;
        };
        match start(daemon, &account).await {
            Ok(sign_in) if sign_in.account.is_some() => {}
            Ok(_) => return,
            Err(_) if daemon.has_listeners() => {
                return daemon.publish(Audience::Host, Event::ReconnectRequested { account: account.name });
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

/// Runs a sign-in that needs only the browser, to its end. An error means that it needs more.
async fn start(daemon: &Arc<Daemon>, account: &AccountRow) -> ApiResult<SignIn> {
    let scope = account.key.scope();
    let sign_in = daemon
        .start_sign_in(scope, SignInRequest { account: Some(account.name.clone()), ..SignInRequest::default() })
        .await?;
    let pending = daemon.sign_ins.find(scope, &sign_in.id)?;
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
    Ok(pending.ended().await)
}
