//! Adding, editing and removing the user's own providers.

use std::fs;
use std::path::PathBuf;

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, NewProvider, Provider};
use lanyard_providers::Registry;
use lanyard_providers::toml_file::TomlFile;
use lanyard_vault::{UserRef, VaultError};
use toml_edit::{Array, DocumentMut, Item};

use super::edit_toml::{filled, put, without_place};
use crate::components::Components;
use crate::runtime::blocking;
use crate::settings::save_settings_file;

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
    let is_named = |name: &str| {
        name.to_lowercase().split(|character: char| !character.is_alphanumeric()).collect::<String>()
            == id.replace('-', "")
    };
    if let Some(service) =
        app.settings.current().providers.services().find(|it| is_named(it.id) || is_named(&it.manifest().name))
    {
        let message = format!("{} is a service that is built in. Choose another name.", service.manifest().name);
        return Err(ApiError::new(ErrorCode::Conflict, message));
    }
    // A new manifest under an old id would be sent the tokens of that id's accounts.
    if app.settings.current().providers.entry(&id).is_some() || app.vault.has_accounts_of(&id)? {
        return Err(ApiError::new(
            ErrorCode::Conflict,
            format!("There is already a provider called {id}. Choose another name."),
        ));
    }
    save(app, &id, DocumentMut::new(), new, None)?;
    app.accounts.provider_guide(scope, &id)
}

/// With `replaces`, over that file.
fn save(
    app: &Components,
    id: &str,
    mut document: DocumentMut,
    new: &NewProvider,
    replaces: Option<PathBuf>,
) -> ApiResult<()> {
    put(&mut document, "name", Some(new.name.trim()));
    // The short form would stand in for a removed `oauth.issuer`.
    document.remove("issuer");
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
    let folder = app.settings.home.providers_folder();
    Registry::check(id, &TomlFile::new("manifest", &text), &folder).map_err(without_place)?;
    let (may_replace, path) = (replaces.is_some(), replaces.unwrap_or_else(|| folder.join(format!("{id}.toml"))));
    Ok(blocking(|| save_settings_file(&path, may_replace, &text))?)
}

/// The file of a provider that may be changed. With accounts it may not, since their tokens would follow it.
fn unused_file(app: &Components, id: &str) -> ApiResult<PathBuf> {
    let files = Registry::files(&app.settings.home.providers_folder()).into_iter().flatten();
    let path = files.into_iter().find(|path| path.file_stem().is_some_and(|stem| stem == id));
    let path = path.ok_or_else(|| {
        ApiError::new(ErrorCode::NotFound, "Only a provider that you added can be removed or edited.")
    })?;
    if app.vault.has_accounts_of(id)? {
        return Err(ApiError::new(ErrorCode::Conflict, "This provider still has accounts. Remove those first."));
    }
    Ok(path)
}

fn read(app: &Components, id: &str) -> ApiResult<(PathBuf, DocumentMut)> {
    let path = unused_file(app, id)?;
    let file = TomlFile::read(&path).and_then(|file| file.parse::<toml::Table>().map(|_| file));
    let file = file.map_err(|fault| ApiError::new(ErrorCode::Conflict, format!("{fault} Mend the file first.")))?;
    let document =
        file.text().parse().map_err(|_| ApiError::invalid("Its file cannot be edited here. Edit it by hand."))?;
    Ok((path, document))
}

pub(crate) fn provider_form(app: &Components, id: &str) -> ApiResult<NewProvider> {
    let (_, document) = read(app, id)?;
    let at = |key: &str| key.split('.').try_fold(document.as_item(), |item, name| item.get(name));
    let text = |key| at(key).and_then(Item::as_str).map(String::from);
    let scopes = at("oauth.scopes").and_then(Item::as_array);
    Ok(NewProvider {
        name: text("name").unwrap_or_else(|| id.to_owned()),
        extends: text("extends"),
        issuer: text("oauth.issuer").or_else(|| text("issuer")),
        authorize_url: text("oauth.authorize_url"),
        token_url: text("oauth.token_url"),
        device_url: text("oauth.device_url"),
        revoke_url: text("oauth.revoke_url"),
        client_id: text("oauth.client_id"),
        confidential: at("oauth.confidential").and_then(Item::as_bool),
        scopes: scopes.map(|scopes| scopes.iter().filter_map(|scope| scope.as_str().map(String::from)).collect()),
        api_base_url: text("api.base_url"),
    })
}

/// What the form does not have stays as it is written.
pub(crate) fn change_provider(app: &Components, scope: UserRef, id: &str, new: &NewProvider) -> ApiResult<Provider> {
    let (path, document) = read(app, id)?;
    save(app, id, document, new, Some(path))?;
    app.accounts.provider_guide(scope, id)
}

pub(crate) fn remove_provider(app: &Components, id: &str) -> ApiResult<()> {
    let path = unused_file(app, id)?;
    fs::remove_file(&path).map_err(|source| VaultError::File { path, source })?;
    app.settings.current();
    Ok(())
}
