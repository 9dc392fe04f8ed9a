//! Copies a secret without passing it through the page.

use std::sync::mpsc;

use lanyard_protocol::Secret;
use tauri::AppHandle;

/// Says whether it worked. It waits for the main thread, so it must be called from another.
pub fn put(app: &AppHandle, secret: &Secret) -> bool {
    let (secret, (sender, outcome)) = (secret.clone(), mpsc::channel());
    let asked = app.run_on_main_thread(move || sender.send(crate::platform::copy(secret.expose())).unwrap_or_default());
    asked.is_ok() && outcome.recv().unwrap_or(false)
}
