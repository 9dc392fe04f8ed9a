//! Desktop notifications, where each system differs.

use notify_rust::Notification;

const ACTION_LABEL: &str = "Reconnect";

fn build(title: &str, body: &str, has_action: bool) -> Notification {
    let mut notification = Notification::new();
    notification.appname("Lanyard").summary(title).body(body).icon("lanyard");
    if has_action {
        notification.action("reconnect", ACTION_LABEL).timeout(notify_rust::Timeout::Never);
    }
    notification
}

/// Shows a notification. The future that it gives says whether the action was chosen, and takes
/// the notification down when `outdated` comes first.
#[cfg(all(unix, not(target_os = "macos")))]
pub(crate) async fn show<O: Future<Output = ()>>(
    title: &str,
    body: &str,
    has_action: bool,
    outdated: O,
) -> Result<impl Future<Output = bool> + use<O>, String> {
    use notify_rust::NotificationResponse;

    /// A notification server that hangs must not hold the alert for ever.
    const PATIENCE: std::time::Duration = std::time::Duration::from_secs(20);

    const SILENT: &str = "the notification server does not answer";

    // The library asks only by blocking, and a hung thread of the runtime's would hold up the daemon's end.
    let (report, capabilities) = tokio::sync::oneshot::channel();
    std::thread::spawn(move || drop(report.send(notify_rust::get_capabilities().ok())));
    let capabilities = tokio::time::timeout(PATIENCE, capabilities).await.map_err(|_| SILENT)?.ok().flatten();
    let reads_markup = capabilities.is_none_or(|all| all.iter().any(|one| one == "body-markup"));
    let body = if reads_markup { html_escape::encode_text(body) } else { body.into() };
    let mut notification = build(title, &body, has_action);
    if has_action {
        // A click on the notification itself; some servers draw no buttons.
        notification.action("default", ACTION_LABEL);
    }
    let shown = tokio::time::timeout(PATIENCE, notification.show_async()).await.map_err(|_| SILENT)?;
    let handle = shown.map_err(|error| error.to_string())?;
    Ok(async move {
        let mut chosen = false;
        let response = handle.wait_for_action_async(|response| {
            chosen = matches!(response, NotificationResponse::Default | NotificationResponse::Action(_))
        });
        tokio::select! {
            () = response => {}
            () = outdated => {}
        }
        handle.close_async().await;
        chosen
    })
}

/// Shows a notification. The future that it gives says whether the action was chosen.
#[cfg(any(windows, target_os = "macos"))]
pub(crate) async fn show<O: Future<Output = ()>>(
    title: &str,
    body: &str,
    has_action: bool,
    _outdated: O,
) -> Result<impl Future<Output = bool> + use<O>, String> {
    use tokio::sync::oneshot;

    let notification = build(title, body, has_action);
    let ((report_shown, shown), (report_chosen, chosen)) = (oneshot::channel(), oneshot::channel());
    // Waiting for the action blocks for as long as the notification stands.
    std::thread::spawn(move || match notification.show() {
        Ok(handle) => {
            let _ = report_shown.send(Ok(()));
            handle.wait_for_action(|action| drop(report_chosen.send(action != "__closed")));
        }
        Err(error) => drop(report_shown.send(Err(error.to_string()))),
    });
    shown.await.map_err(|error| error.to_string())??;
    Ok(async move { chosen.await.unwrap_or(false) })
}
