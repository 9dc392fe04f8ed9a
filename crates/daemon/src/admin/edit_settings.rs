//! Writing the user's settings files for them. What they wrote themselves stays, comments too.

use std::fs;

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, NetworkSettings, NewProvider, Provider, Settings};
use lanyard_providers::toml_file::TomlFile;
use lanyard_providers::{Certificates, Registry};
use lanyard_vault::{UserRef, VaultError};
use toml_edit::{Array, DocumentMut, Item, Table, Value};

use crate::components::Components;
use crate::runtime::blocking;
use crate::settings::{Config, config_folder, save_settings_file};

/// Sets the value at a dotted key, or removes it.
fn put(document: &mut DocumentMut, key: &str, value: Option<impl Into<Value>>) {
    let mut item = document.as_item_mut();
    let (tables, name) = key.rsplit_once('.').unwrap_or(("", key));
    for table in tables.split('.').filter(|table| !table.is_empty()) {
        let mut new = Table::new();
        new.set_implicit(true);
        let Some(parent) = item.as_table_like_mut() else { return };
        item = parent.entry(table).or_insert(Item::Table(new));
    }
    let Some(table) = item.as_table_like_mut() else { return };
    match (value.map(Into::into), table.get_mut(name).and_then(Item::as_value_mut)) {
        (Some(mut new), Some(old)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (Some(new), None) => drop(table.insert(name, Item::Value(new))),
        (None, _) => drop(table.remove(name)),
    }
}

fn filled(text: &Option<String>) -> Option<&str> {
    text.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

/// A fault in text that the user never saw, without its file and line.
fn without_place(fault: String) -> ApiError {
    ApiError::invalid(format!("That cannot be saved: {}", fault.split_once(": ").map_or(&*fault, |(_, cause)| cause)))
}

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
    }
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

pub(crate) fn add_provider(app: &Components, scope: UserRef, new: &NewProvider) -> ApiResult<Provider> {
    let name = new.name.to_lowercase();
    let id = name
        .split(|character: char| !character.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-");
    if id.is_empty() {
        return Err(ApiError::invalid("The provider needs a name with a letter or digit in it."));
    }
    // A new manifest under an old id would be sent the tokens of that id's accounts.
    if app.settings.current().providers.entry(&id).is_some() || app.vault.has_accounts_of(&id)? {
        return Err(ApiError::new(
            ErrorCode::Conflict,
            format!("There is already a provider called {id}. Choose another name."),
        ));
    }
    let mut document = DocumentMut::new();
    put(&mut document, "name", Some(new.name.trim()));
    for (key, value) in [
        ("extends", &new.extends),
        ("oauth.issuer", &new.issuer),
        ("oauth.authorize_url", &new.authorize_url),
        ("oauth.token_url", &new.token_url),
        ("oauth.device_url", &new.device_url),
        ("oauth.revoke_url", &new.revoke_url),
        ("oauth.client_id", &new.client_id),
        ("api.base_url", &new.api_base_url),
    ] {
        put(&mut document, key, filled(value));
    }
    put(&mut document, "oauth.confidential", new.confidential);
    put(&mut document, "oauth.scopes", new.scopes.as_ref().filter(|scopes| !scopes.is_empty()).map(Array::from_iter));
    let text = document.to_string();
    Registry::check(&id, &TomlFile::new("manifest", &text), &app.settings.home.providers_folder())
        .map_err(without_place)?;
    blocking(|| save_settings_file(&app.settings.home.providers_folder().join(format!("{id}.toml")), false, &text))?;
    app.accounts.provider_guide(scope, &id)
}

pub(crate) fn remove_provider(app: &Components, id: &str) -> ApiResult<()> {
    let file = Registry::files(&app.settings.home.providers_folder())
        .into_iter()
        .flatten()
        .find(|path| path.file_stem().is_some_and(|stem| stem == id));
    let path =
        file.ok_or_else(|| ApiError::new(ErrorCode::NotFound, "Only a provider that you added can be removed."))?;
    if app.vault.has_accounts_of(id)? {
        return Err(ApiError::new(ErrorCode::Conflict, "This provider still has accounts. Remove those first."));
    }
    fs::remove_file(&path).map_err(|source| VaultError::File { path, source })?;
    app.settings.current();
    Ok(())
}
