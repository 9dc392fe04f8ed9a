//! Copies a secret without passing it through the page.

use std::sync::mpsc;

use lanyard_protocol::Secret;
use tauri::AppHandle;

/// Says whether it worked. It waits for the main thread, so it must be called from another.
pub fn put(app: &AppHandle, secret: &Secret) -> bool {
    let (secret, (sender, outcome)) = (secret.clone(), mpsc::channel());
    let asked = app.run_on_main_thread(move || sender.send(write(secret.expose())).unwrap_or_default());
    asked.is_ok() && outcome.recv().unwrap_or(false)
}

/// GTK serves the selection for as long as the app runs, on X11 and Wayland alike.
#[cfg(target_os = "linux")]
fn write(text: &str) -> bool {
    let clipboard = gtk::gdk::Display::default().and_then(|display| gtk::Clipboard::default(&display));
    clipboard.map(|clipboard| clipboard.set_text(text)).is_some()
}

#[cfg(not(target_os = "linux"))]
fn write(text: &str) -> bool {
    arboard::Clipboard::new().and_then(|mut clipboard| clipboard.set_text(text)).is_ok()
}
