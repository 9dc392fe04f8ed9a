//! The tray icon and the window. Both only show what the daemon says and pass on what the user asks.

#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

mod allow_list;
mod clipboard;
mod commands;
mod consent;
mod dialogs;
mod files;
mod issue;
mod launch;
mod link;
mod menu;
mod page;
mod page_routes;
mod password;
mod platform;
mod tray;
#[cfg(test)]
mod typescript;
mod window;

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::{env, thread};

use lanyard_client::Client;
use lanyard_protocol::{Event, Home};
use tauri::{AppHandle, Manager, RunEvent};

use crate::files::Replaceable;
use crate::launch::Launch;
use crate::link::{Destination, Update};
use crate::page::Page;
use crate::tray::Tray;

fn main() -> ExitCode {
    let arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    match Launch::parse(arguments) {
        Ok(Launch::Print(text)) => println!("{text}"),
        Ok(launch) => {
            if let Err(error) = run(launch) {
                eprintln!("lanyard-desktop: {error}");
                return ExitCode::FAILURE;
            }
        }
        Err(usage) => {
            eprintln!("lanyard-desktop: {usage}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn run(launch: Launch) -> Result<(), Box<dyn Error>> {
    launch::require_display()?;
    let home = Home::from_environment()?;
    let mut context = tauri::generate_context!();
    context.config_mut().identifier.push_str(&launch::instance_suffix(&home));
    let (starter, link) = link::to(home.clone());

    let app = tauri::Builder::default()
        .plugin(tauri_plugin_single_instance::init(|app, arguments, _| {
            if Launch::parse(arguments.into_iter().skip(1)) == Ok(Launch::Window) {
                window::open(app);
            }
        }))
        .plugin(tauri_plugin_autostart::Builder::new().arg("--hidden").build())
        .plugin(tauri_plugin_dialog::init())
        // Only the link starts the daemon, so that no click undoes `lanyard daemon stop` by accident.
        .manage(Client::passive(home))
        .manage(starter)
        .manage(Page::default())
        .manage(Replaceable::default())
        .invoke_handler(tauri::generate_handler![
            commands::back_up,
            commands::call,
            commands::choose_file,
            commands::close_window,
            commands::create_hosted_account,
            commands::create_key,
            commands::follow,
            commands::open_link,
            commands::pair_device,
            commands::quit,
            commands::replace_password,
            commands::start_at_login,
            commands::start_daemon,
            commands::zoom
        ])
        .setup(move |app| {
            let app = app.handle().clone();
            // The tray's library is loaded on first use, with a panic where it is missing.
            let mut tray = catch_unwind(AssertUnwindSafe(|| Tray::new(&app))).ok().and_then(Result::ok);
            if tray.is_none() {
                eprintln!("lanyard-desktop: There is no tray icon. On Linux, install libayatana-appindicator.");
            }
            if launch == Launch::Window || tray.is_none() {
                window::open(&app);
            }
            thread::spawn(move || link.follow(|update| show(&app, &mut tray, update)));
            Ok(())
        })
        .build(context)?;

    app.run(|app, event| match event {
        // No code means that the last window closed; Quit gives one.
        RunEvent::ExitRequested { code: None, api, .. } => {
            api.prevent_exit();
            dialogs::explain_first_close(app);
        }
        other if platform::asks_for_window(&other) => window::open(app),
        _ => {}
    });
    Ok(())
}

fn show(app: &AppHandle, tray: &mut Option<Tray>, update: Update) {
    match &update {
        Update::Event(Event::ReconnectRequested { account }) => {
            window::open_at(app, Destination::Reconnect { account: account.clone() })
        }
        _ => {
            app.state::<Page>().send(&update);
            tray.iter_mut().for_each(|tray| tray.show(&update));
        }
    }
}
