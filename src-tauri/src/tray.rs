//! The tray icon and its menu, kept in step with the daemon's events.

use std::thread;

use lanyard_client::Client;
use lanyard_protocol::{Account, Event, Health, Status, UnlockRequest};
use tauri::image::Image;
use tauri::menu::{Menu, MenuEvent, MenuItem, PredefinedMenuItem};
use tauri::tray::{TrayIcon, TrayIconBuilder};
use tauri::{AppHandle, Manager, Wry};

use crate::link::{Daemon, Destination, Starter, Update};
use crate::menu::{self, Action, Entry};
use crate::window;

pub struct Tray {
    icon: TrayIcon,
    daemon: Daemon,
    status: Option<Status>,
    accounts: Vec<Account>,
    /// What is on screen. Most events change neither, and replacing a menu closes it under the pointer.
    shown_health: Option<Health>,
    shown_entries: Vec<Entry>,
}

impl Tray {
    pub fn new(app: &AppHandle) -> tauri::Result<Self> {
        let daemon = Daemon::default();
        let shown_entries = menu::entries(&daemon, None, &[]);
        let icon = TrayIconBuilder::with_id("lanyard")
            .icon_templated(image(None)?)
            .menu(&native_menu(app, &shown_entries)?)
            .on_menu_event(act)
            .build(app)?;
        Ok(Self { icon, daemon, status: None, accounts: Vec::new(), shown_health: None, shown_entries })
    }

    pub fn show(&mut self, update: &Update) {
        self.apply(update);
        if let Err(error) = self.draw() {
            eprintln!("lanyard-desktop: The tray could not be updated: {error}");
        }
    }

    fn apply(&mut self, update: &Update) {
        match update {
            Update::Daemon(daemon) => (self.daemon, self.status, self.accounts) = (daemon.clone(), None, Vec::new()),
            Update::Event(Event::Reload) => self.reload(),
            Update::Event(Event::StatusChanged { status }) => {
                if self.status.replace(status.clone()).is_none_or(|old| old.vault.locked != status.vault.locked) {
                    self.reload();
                }
            }
            Update::Event(Event::AccountChanged { account }) => {
                self.accounts.retain(|known| known.name != account.name);
                self.accounts.push(Account::clone(account));
            }
            Update::Event(Event::AccountRemoved { name }) => self.accounts.retain(|known| &known.name != name),
            Update::Event(_) | Update::Open(_) => {}
        }
    }

    /// These fail when the vault is locked or the daemon has just gone, and the headline then says so.
    fn reload(&mut self) {
        let client = self.icon.app_handle().state::<Client>();
        self.status = client.status().ok();
        self.accounts = client.accounts().unwrap_or_default();
    }

    fn draw(&mut self) -> tauri::Result<()> {
        let health = self.status.as_ref().filter(|status| !status.is_idle).map(|status| status.health);
        if health != self.shown_health {
            self.icon.set_icon_templated(Some(image(health)?))?;
            self.shown_health = health;
        }
        let entries = menu::entries(&self.daemon, self.status.as_ref(), &self.accounts);
        if entries != self.shown_entries {
            self.icon.set_menu(Some(native_menu(self.icon.app_handle(), &entries)?))?;
            self.icon.set_tooltip(Some(menu::headline(&self.daemon, self.status.as_ref())))?;
            self.shown_entries = entries;
        }
        Ok(())
    }
}

fn image(health: Option<Health>) -> tauri::Result<Image<'static>> {
    Image::from_bytes(match health {
        Some(Health::Fine) => include_bytes!("../../icons/tray/fine.png"),
        Some(Health::Syncing) => include_bytes!("../../icons/tray/syncing.png"),
        Some(Health::Offline) => include_bytes!("../../icons/tray/offline.png"),
        Some(Health::Attention) => include_bytes!("../../icons/tray/attention.png"),
        Some(Health::Locked) => include_bytes!("../../icons/tray/locked.png"),
        None => include_bytes!("../../icons/tray/stopped.png"),
    })
}

/// An item's id is its action as JSON, so a click on a menu that was just replaced still means the same.
fn native_menu(app: &AppHandle, entries: &[Entry]) -> tauri::Result<Menu<Wry>> {
    let menu = Menu::new(app)?;
    for entry in entries {
        match entry {
            Entry::Separator => menu.append(&PredefinedMenuItem::separator(app)?)?,
            Entry::Item(label, action) => {
                let id = serde_json::to_string(action)?;
                menu.append(&MenuItem::with_id(app, id, label, action.is_some(), None::<&str>)?)?;
            }
        }
    }
    Ok(menu)
}

fn act(app: &AppHandle, click: MenuEvent) {
    let Ok(action) = serde_json::from_str(click.id().as_ref()) else { return };
    match action {
        Action::Open => window::open(app),
        Action::Show(destination) => window::open_at(app, destination),
        Action::AskKeychain => {
            let app = app.clone();
            thread::spawn(move || {
                // The window says why it failed, and offers the other ways in.
                if app.state::<Client>().unlock(&UnlockRequest::default()).is_err() {
                    window::open_at(&app, Destination::Accounts);
                }
            });
        }
        Action::StartDaemon => app.state::<Starter>().start(),
        Action::Quit => app.exit(0),
        Action::SyncNow => {
            let client = app.state::<Client>().inner().clone();
            // Each account's own status reports how its sync went.
            thread::spawn(move || client.sync_all());
        }
    }
}
