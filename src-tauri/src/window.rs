//! Opening the one window. Closing it destroys the webview, which gives its memory back.

use std::sync::Mutex;
use std::thread;

use tauri::webview::NewWindowResponse;
use tauri::{AppHandle, Manager, Url, WebviewWindowBuilder, WindowEvent};

use crate::link::{Destination, Update};
use crate::page::Page;

/// Opens the window, or raises it.
pub fn open(app: &AppHandle) {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let app = app.clone();
    // On Windows, making a webview inside an event handler deadlocks.
    thread::spawn(move || {
        let _turn = ONE_AT_A_TIME.lock();
        if let Err(error) = raise_or_create(&app) {
            eprintln!("lanyard-desktop: The window could not be opened: {error}");
        }
    });
}

pub fn open_at(app: &AppHandle, destination: Destination) {
    app.state::<Page>().send(&Update::Open(destination));
    open(app);
}

fn raise_or_create(app: &AppHandle) -> tauri::Result<()> {
    let config = app.config().app.windows.first().ok_or(tauri::Error::WindowNotFound)?;
    if let Some(window) = app.get_webview_window(&config.label) {
        window.unminimize()?;
        return window.set_focus();
    }
    let window = WebviewWindowBuilder::from_config(app, config)?
        .on_navigation(is_own_page)
        .on_new_window(|_, _| NewWindowResponse::Deny)
        .build()?;
    let app = app.clone();
    window.on_window_event(move |event| {
        if matches!(event, WindowEvent::Destroyed) {
            app.state::<Page>().detach();
        }
    });
    Ok(())
}

fn is_own_page(url: &Url) -> bool {
    (url.scheme(), url.host_str().unwrap_or_default()) == crate::platform::PAGE_ORIGIN && url.port().is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_webview_goes_nowhere_else() {
        for url in ["https://example.test/", "http://localhost/", "http://tauri.localhost:81/", "file:///tmp/a.html"] {
            assert!(!is_own_page(&url.parse().unwrap()), "{url}");
        }
    }
}
