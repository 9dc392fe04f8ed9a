//! All that the shell does differently on each system.

use tauri::RunEvent;

/// The scheme and host that the webview gives the app's own page.
pub const PAGE_ORIGIN: (&str, &str) = if cfg!(windows) { ("http", "tauri.localhost") } else { ("tauri", "localhost") };

/// A click on the app in the Dock.
pub fn asks_for_window(_event: &RunEvent) -> bool {
    #[cfg(target_os = "macos")]
    return matches!(_event, RunEvent::Reopen { .. });
    #[cfg(not(target_os = "macos"))]
    false
}

/// GTK serves the selection for as long as the app runs, on X11 and Wayland alike.
#[cfg(target_os = "linux")]
pub fn copy(text: &str) -> bool {
    let clipboard = gtk::gdk::Display::default().and_then(|display| gtk::Clipboard::default(&display));
    clipboard.map(|clipboard| clipboard.set_text(text)).is_some()
}

#[cfg(not(target_os = "linux"))]
pub fn copy(text: &str) -> bool {
    arboard::Clipboard::new().and_then(|mut clipboard| clipboard.set_text(text)).is_ok()
}

/// Whether the desktop shows tray icons. GNOME does not without an extension. An old X11 tray is not noticed.
#[cfg(target_os = "linux")]
pub fn has_tray() -> bool {
    use gtk::gio::{self, Cancellable};
    use gtk::glib::variant::ToVariant;
    const BUS: &str = "org.freedesktop.DBus";
    let (watcher, flags) = (("org.kde.StatusNotifierWatcher",).to_variant(), gio::DBusCallFlags::NONE);
    let reply = gio::bus_get_sync(gio::BusType::Session, Cancellable::NONE).and_then(|bus| {
        bus.call_sync(Some(BUS), "/", BUS, "NameHasOwner", Some(&watcher), None, flags, 1000, Cancellable::NONE)
    });
    reply.is_ok_and(|reply| reply.get() == Some((true,)))
}

#[cfg(not(target_os = "linux"))]
pub fn has_tray() -> bool {
    true
}
