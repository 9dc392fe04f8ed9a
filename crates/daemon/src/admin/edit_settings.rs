//! Writing the user's config for them. What they wrote themselves stays, comments too.

use std::net::{SocketAddr, TcpListener};

use lanyard_protocol::{ApiError, ApiResult, ApiSettings, ErrorCode, NetworkSettings, Settings, WebhookSettings};
use lanyard_providers::Certificates;
use lanyard_providers::toml_file::TomlFile;
use toml_edit::DocumentMut;
use url::Url;

use super::edit_toml::{filled, put, without_place};
use crate::components::Components;
use crate::runtime::blocking;
use crate::settings::{Config, config_folder, save_settings_file};

pub(crate) fn editable_settings(app: &Components) -> Settings {
    let config = &app.settings.current().config;
    Settings {
        sync_interval_seconds: config.sync.interval_seconds(),
        history_days: config.sync.history_days(),
        desktop_alerts: config.alerts.desktop,
        rotate_after_days: config.keys.rotate_after_days,
        email: config.alerts.email.as_ref().map(|email| email.settings()),
        has_mail_password: app.notifier.has_mail_password(),
        network: Some(NetworkSettings {
            proxy: config.network.proxy.as_ref().map(ToString::to_string),
            no_proxy: config.network.no_proxy.clone(),
            ca_certificate: config.network.ca_certificate.clone(),
        }),
        email_alerts: Some(config.alerts.sends_email()).filter(|_| config.alerts.email.is_some()),
        api: Some(ApiSettings { listen: config.api.listen.map(|address| address.to_string()), url: None }),
        webhooks: Some(WebhookSettings {
            listen: config.webhooks.listen.map(|address| address.to_string()),
            public_url: config.webhooks.public_url.as_ref().map(|url| url.as_str().trim_end_matches('/').to_owned()),
        }),
    }
}

/// Sets a listener's address, if it is new and can be opened.
fn put_listen(document: &mut DocumentMut, key: &str, old: &Option<String>, new: &Option<String>) -> ApiResult<()> {
    if old == new {
        return Ok(());
    }
    if let Some(text) = filled(new) {
        let address = text.parse().ok().filter(|address: &SocketAddr| address.port() != 0).ok_or_else(|| {
            ApiError::invalid("That cannot be saved: write an IP address and a port, such as 127.0.0.1:8765.")
        })?;
        // Lanyard itself may hold the old port.
        let old_port = old.as_ref().and_then(|old| old.parse().ok()).map(|old: SocketAddr| old.port());
        if old_port != Some(address.port())
            && let Err(error) = TcpListener::bind(address)
        {
            let message = format!(
                "Nothing was saved: Lanyard cannot listen on {address} ({}). Choose another port.",
                error.kind()
            );
            return Err(ApiError::new(ErrorCode::Conflict, message));
        }
    }
    put(document, key, filled(new));
    Ok(())
}

fn put_listeners(document: &mut DocumentMut, old: &Settings, new: &Settings) -> ApiResult<()> {
    if let Some((old, new)) = old.api.as_ref().zip(new.api.as_ref()) {
        put_listen(document, "api.listen", &old.listen, &new.listen)?;
    }
    let Some((old, new)) = old.webhooks.as_ref().zip(new.webhooks.as_ref()) else { return Ok(()) };
    if old.public_url != new.public_url {
        let is_sound = |url: Url| matches!(url.scheme(), "https" | "http") && url.query().is_none();
        if filled(&new.public_url).is_some_and(|url| !Url::parse(url).is_ok_and(is_sound)) {
            return Err(ApiError::invalid(
                "That cannot be saved: write the public address like https://hooks.example.com.",
            ));
        }
        put(document, "webhooks.public_url", filled(&new.public_url));
    }
    put_listen(document, "webhooks.listen", &old.listen, &new.listen)
}

pub(crate) fn change_settings(app: &Components, new: &Settings) -> ApiResult<Settings> {
    let (path, old) = (app.settings.home.config_file(), editable_settings(app));
    let present = if path.exists() { TomlFile::read(&path) } else { Ok(TomlFile::new("", "")) };
    let present = present.and_then(|file| file.parse::<Config>().map(|_| file));
    let present =
        present.map_err(|fault| ApiError::new(ErrorCode::Conflict, format!("{fault} Mend the file first.")))?;
    let mut document: DocumentMut =
        present.text().parse().map_err(|_| ApiError::invalid("config.toml cannot be edited here. Edit it by hand."))?;

    // Only what differs is written, so that defaults stay defaults.
    for (key, old, new) in [
        ("sync.interval_seconds", old.sync_interval_seconds, new.sync_interval_seconds),
        ("sync.history_days", old.history_days.into(), new.history_days.into()),
        ("keys.rotate_after_days", old.rotate_after_days.into(), new.rotate_after_days.into()),
    ] {
        if old != new {
            put(&mut document, key, Some(i64::from(new)));
        }
    }
    if old.desktop_alerts != new.desktop_alerts {
        put(&mut document, "alerts.desktop", Some(new.desktop_alerts));
    }
    match &new.email {
        None => put(&mut document, "alerts.email", None::<bool>),
        Some(email) => {
            put(&mut document, "alerts.email.host", Some(email.host.trim()).filter(|host| !host.is_empty()));
            put(&mut document, "alerts.email.port", email.port.map(i64::from));
            put(&mut document, "alerts.email.security", email.security.map(|security| security.as_str()));
            put(&mut document, "alerts.email.username", filled(&email.username));
            put(&mut document, "alerts.email.to", Some(email.to.trim()));
            put(&mut document, "alerts.email.from", filled(&email.from));
            if let Some(is_on) = new.email_alerts {
                put(&mut document, "alerts.email.enabled", (!is_on).then_some(false));
            }
        }
    }
    if let Some((old, new)) = old.network.as_ref().zip(new.network.as_ref()) {
        if let Some(setting) = filled(&new.ca_certificate).filter(|_| new.ca_certificate != old.ca_certificate) {
            Certificates::load(setting, &config_folder(&app.settings.home))
                .map_err(|cause| ApiError::invalid(format!("That cannot be saved: the certificate {cause}.")))?;
        }
        for (key, old, new) in [
            ("network.proxy", &old.proxy, &new.proxy),
            ("network.no_proxy", &old.no_proxy, &new.no_proxy),
            ("network.ca_certificate", &old.ca_certificate, &new.ca_certificate),
        ] {
            if old != new {
                put(&mut document, key, filled(new));
            }
        }
    }
    put_listeners(&mut document, &old, new)?;
    let text = document.to_string();
    TomlFile::new("config.toml", &text).parse::<Config>().map_err(without_place)?;

    // Else a client could have the password sent to a server of its own.
    let login = |settings: &Settings| settings.email.clone().map(|email| (email.host, email.port, email.username));
    if login(&old) != login(new) {
        app.notifier.set_mail_password(None)?;
    }
    blocking(|| save_settings_file(&path, true, &text))?;
    Ok(editable_settings(app))
}
