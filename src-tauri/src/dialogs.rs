//! The system's message dialogs, which the page can neither read nor answer.

use std::sync::Mutex;

use lanyard_client::Client;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Secret};
use tauri::{Manager, Window};
use tauri_plugin_dialog::{DialogExt, MessageDialogButtons, MessageDialogKind};

use crate::clipboard;
use crate::page::Page;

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

fn ask(window: &Window, kind: MessageDialogKind, title: &str, message: &str, [yes, no]: [&str; 2]) -> bool {
    let buttons = MessageDialogButtons::OkCancelCustom(yes.into(), no.into());
    window.dialog().message(message).parent(window).title(title).kind(kind).buttons(buttons).blocking_show()
}
