//! The system's message dialogs, which the page can neither read nor answer.

use std::fs::File;
use std::sync::Mutex;

use lanyard_client::Client;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Secret};
use tauri::{AppHandle, Manager, Window};
use tauri_plugin_dialog::{DialogExt, MessageDialogButtons, MessageDialogKind};

use crate::page::Page;
use crate::{clipboard, platform};

/// Runs work that shows dialogs, against the daemon that the page shows.
pub fn in_turn<T>(window: &Window, work: impl FnOnce(&Client) -> ApiResult<T>) -> ApiResult<T> {
    // Otherwise the page could lay a question of its own over the one that the user is reading.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.try_lock().map_err(|_| {
        ApiError::new(ErrorCode::Conflict, "A dialog about a key or a password is open. Answer that first.")
    })?;
    let client = window.state::<Client>();
    window.state::<Page>().require_shown(&client)?;
    work(&client)
}

pub fn confirm(window: &Window, question: &str, terms: &str, yes: &str) -> bool {
    ask(window, MessageDialogKind::Warning, question, terms, [yes, "Cancel"])
}

pub fn reveal(window: &Window, title: &str, advice: &str, secret: &Secret) {
    let show = |advice: &str| {
        ask(window, MessageDialogKind::Info, title, &format!("{advice}\n\n{}", secret.expose()), ["Copy", "Close"])
    };
    let mut advice = advice;
    while show(advice) && !clipboard::put(window.app_handle(), secret) {
        advice = "The clipboard is not available. Try again, or copy it from here.";
    }
}

/// Without a tray icon, a closed window looks like an app that has ended. It is said once.
pub fn explain_first_close(app: &AppHandle) {
    let marker = app.state::<Client>().home().data_folder().join("told-of-closing");
    let has_icon = app.tray_by_id("lanyard").is_some() && platform::has_tray();
    if !has_icon && File::create_new(marker).is_ok() {
        let words = "It keeps your accounts connected in the background. If you see no icon of it, start it again to get the window back. To end it, press Ctrl+Q in the window.";
        app.dialog().message(words).title("Lanyard keeps running").show(drop);
    }
}

fn ask(window: &Window, kind: MessageDialogKind, title: &str, message: &str, [yes, no]: [&str; 2]) -> bool {
    let buttons = MessageDialogButtons::OkCancelCustom(yes.into(), no.into());
    window.dialog().message(message).parent(window).title(title).kind(kind).buttons(buttons).blocking_show()
}
