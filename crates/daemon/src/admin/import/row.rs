//! What one row of an export says. An error says what is wrong with it, and quotes no token.

use std::sync::Arc;

use jiff::Timestamp;
use lanyard_protocol::record::Tokens;
use lanyard_protocol::{AccountStatus, text};
use lanyard_providers::oauth::{field, read_tokens, word_in};
use lanyard_providers::{Provider, Registry};
use lanyard_vault::{Imported, Login};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::decrypt::{SourceKey, is_better_auth, looks_encrypted};
use super::expiry;
use crate::sessions::issuer_of;

pub(super) const PROVIDER_COLUMNS: &[&str] = &["provider", "connector_id", "provider_id"];
const MAX_METADATA_BYTES: usize = 64 << 10;
/// Metadata is listed and stored in the clear, so a field with one of these in its name stays out.
const SECRET_WORDS: [&str; 9] =
    ["token", "secret", "password", "passphrase", "credential", "apikey", "privatekey", "authorization", "cookie"];

pub(super) struct RowReader<'a> {
    pub providers: &'a Registry,
    pub key: SourceKey,
    pub now: Timestamp,
}

/// A column that holds an object, as JSON or as JSON in a cell of text.
fn object_in(cells: &Value, names: &[&str]) -> Result<Option<Map<String, Value>>, String> {
    let parsed = field(cells, names).map(|value| value.as_str().map_or(Ok(value.clone()), serde_json::from_str));
    match parsed {
        None | Some(Ok(Value::Null)) => Ok(None),
        Some(Ok(Value::Object(object))) => Ok(Some(object)),
        _ => Err(format!("{} is not a JSON object", names[0])),
    }
}

impl RowReader<'_> {
    pub(super) fn read(&self, cells: &Value) -> Result<Imported, String> {
        let provider = self.provider(cells)?;
        let mut tokens = self.tokens(cells)?;
        let status = status(cells, &tokens)?;
        if status == AccountStatus::Disconnected {
            tokens = Tokens { scopes: tokens.scopes, issued_at: self.now, ..Tokens::default() };
        }
        let mut metadata = Value::Object(object_in(cells, &["connector_metadata", "metadata"])?.unwrap_or_default());
        drop_secrets(&mut metadata);
        if metadata.to_string().len() > MAX_METADATA_BYTES {
            return Err(format!("connector_metadata is over the limit of {} KiB", MAX_METADATA_BYTES >> 10));
        }
        let stated_id = word_in(cells, &["provider_account_id", "account_id"]).map(without_decimal_point);
        if stated_id.as_ref().is_some_and(|id| id.contains("E+") && id.parse::<f64>().is_ok()) {
            return Err("a spreadsheet has rounded its account id; import the file as it was exported".into());
        }
        let label = [cells, &metadata]
            .into_iter()
            .find_map(|place| word_in(place, &["label", "email", "account_email", "login", "username"]));
        let row_id = word_in(cells, &["id", "user_id"]).filter(|_| stated_id.is_none());
        let mark = row_id.as_ref().map(|id| mark_of(id, label.as_deref(), cells, &tokens));
        let account_id = stated_id.or(row_id).unwrap_or_else(|| format!("imported-{}", digest(lasting_token(&tokens))));
        let grant = Login {
            provider: provider.id.clone(),
            issuer: issuer_of(provider),
            account_id: Some(text::excerpt(&account_id, 200)),
            label: label.map(|label| text::excerpt(&label, 200)),
            metadata: metadata.as_object().cloned().unwrap_or_default(),
            tokens,
            ..Login::default()
        };
        Ok(Imported { grant, status, mark })
    }

    /// The first of the provider columns that names one of ours; another may hold a row id.
    fn provider(&self, cells: &Value) -> Result<&Arc<Provider>, String> {
        let named: Vec<String> = PROVIDER_COLUMNS.iter().filter_map(|column| word_in(cells, &[column])).collect();
        let plain = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
        let known = |name: &String| {
            let exact = self.providers.entries().find(|(id, _)| id == name);
            exact.or_else(|| {
                self.providers.entries().find(|(id, entry)| {
                    let aliases =
                        entry.provider.iter().flat_map(|provider| &provider.manifest.aliases).map(String::as_str);
                    aliases.chain([*id]).any(|alias| plain(alias) == plain(name))
                })
            })
        };
        let id = named
            .iter()
            .find_map(known)
            .map(|(id, _)| id)
            .or(named.first().map(String::as_str))
            .ok_or("it names no provider")?;
        match self.providers.get(id) {
            Ok(provider) => Ok(provider),
            // In a row whose cells have slipped, the "provider" may be a token.
            Err(_) if id.len() > 24 && self.providers.entry(id).is_none() => {
                Err("its provider is not one that `lanyard providers` lists".into())
            }
            Err(fault) => Err(fault.message),
        }
    }

    fn tokens(&self, cells: &Value) -> Result<Tokens, String> {
        let credentials = self.credentials(cells)?;
        let mut plain = Map::new();
        for source in [&credentials, cells] {
            for name in expiry::COLUMNS {
                let moment = field(source, &[name])
                    .map(|value| expiry::standard(value).map_err(|cause| format!("{name} {cause}")));
                plain.extend(moment.transpose()?.map(|moment| (name.to_owned(), moment)));
            }
            for name in ["expires_in", "token_type"] {
                plain.extend(field(source, &[name]).map(|value| (name.to_owned(), value.clone())));
            }
            plain.extend(
                field(source, &["scope", "scopes"]).map(|scopes| ("scope".to_owned(), without_brackets(scopes))),
            );
        }
        for name in ["access_token", "refresh_token"] {
            let encrypted = word_in(cells, &[&format!("{name}_encrypted"), &format!("encrypted_{name}")]);
            let stated = field(&credentials, &[name]).or(field(cells, &[name]));
            let token = match encrypted
                .as_deref()
                .or(stated.and_then(Value::as_str).map(str::trim).filter(|token| looks_encrypted(token)))
            {
                Some(sealed) => {
                    Some(self.key.open_hex(sealed).map_err(|cause| format!("{name} {cause}"))?.expose().into())
                }
                None => match stated.and_then(Value::as_str).map(str::trim).filter(|token| is_better_auth(token)) {
                    Some(sealed) => match self.key.open_better_auth(sealed) {
                        Ok(token) => Some(token.expose().into()),
                        // Outside Better Auth's own table, long hex may well be the token itself.
                        Err(_) if !sealed.starts_with('$') && !has_better_auth_columns(cells) => stated.cloned(),
                        Err(cause) => return Err(format!("{name} {cause}")),
                    },
                    None => stated.cloned(),
                },
            };
            plain.extend(token.map(|token| (name.to_owned(), token)));
        }
        read_tokens(&plain.into(), self.now)
    }

    fn credentials(&self, cells: &Value) -> Result<Value, String> {
        let credentials =
            object_in(cells, &["credentials"])?.map_or_else(|| flattened_credentials(cells), Value::Object);
        if ["ciphertext", "iv", "auth_tag"].iter().all(|name| field(&credentials, &[name]).is_none()) {
            return Ok(credentials);
        }
        let plain = self.key.open_object(&credentials).map_err(|cause| format!("credentials {cause}"))?;
        serde_json::from_str(plain.expose()).map_err(|_| "credentials decrypts to something that is not JSON".into())
    }
}

/// Tools that flatten JSON into CSV write columns such as `credentials.iv`.
fn flattened_credentials(cells: &Value) -> Value {
    cells
        .as_object()
        .into_iter()
        .flatten()
        .filter_map(|(name, value)| Some((name.strip_prefix("credentials")?, value.clone())))
        .collect()
}

/// Data frames write the id 12 as 12.0, which would not match the provider's at the next sign-in.
fn without_decimal_point(id: String) -> String {
    id.strip_suffix(".0").filter(|whole| whole.parse::<u64>().is_ok()).map(str::to_owned).unwrap_or(id)
}

/// In a cell, a list is JSON's `["a","b"]` or PostgreSQL's `{a,b}`.
fn without_brackets(scopes: &Value) -> Value {
    match scopes.as_str().map(str::trim) {
        Some(list) if list.starts_with(['[', '{']) => serde_json::from_str(list)
            .ok()
            .filter(Value::is_array)
            .unwrap_or_else(|| list.replace(['[', ']', '{', '}', '"', '\''], "").into()),
        _ => scopes.clone(),
    }
}

fn status(cells: &Value, tokens: &Tokens) -> Result<AccountStatus, String> {
    let status = match word_in(cells, &["status"]).unwrap_or_default().to_lowercase().as_str() {
        // The source's own trouble need not be ours: the account gets a fresh try.
        "" | "active" | "connected" | "valid" | "ok" | "error" => AccountStatus::Active,
        "inactive" | "paused" | "disabled" => AccountStatus::Inactive,
        "expired" if tokens.refresh_token.is_some() => AccountStatus::Active,
        "expired" => AccountStatus::Expired,
        "revoked" => AccountStatus::Revoked,
        "disconnected" | "deleted" => AccountStatus::Disconnected,
        _ => return Err("its status is none of active, inactive, expired, revoked, error and disconnected".into()),
    };
    let has_token = tokens.access_token.is_some() || tokens.refresh_token.is_some();
    if !has_token && matches!(status, AccountStatus::Active | AccountStatus::Inactive) {
        return Err("it has no access_token, refresh_token or credentials".into());
    }
    Ok(status)
}

fn has_better_auth_columns(cells: &Value) -> bool {
    ["provider_id", "account_id"].iter().all(|name| field(cells, &[name]).is_some())
}

fn lasting_token(tokens: &Tokens) -> &str {
    tokens.refresh_token.as_ref().or(tokens.access_token.as_ref()).map_or("", |token| token.expose())
}

fn digest(text: &str) -> String {
    hex::encode(&Sha256::digest(text)[..6])
}

/// A row's number does not say whose it is. Its address does, or when it was made, or else only its token.
fn mark_of(row_id: &str, label: Option<&str>, cells: &Value, tokens: &Tokens) -> String {
    let created_at = || word_in(cells, &["created_at"]).filter(|_| field(cells, &["id"]).is_some());
    let proof = label.map(str::to_lowercase).or_else(created_at);
    digest(&format!("{row_id}\n{}", proof.as_deref().unwrap_or(lasting_token(tokens))))
}

fn drop_secrets(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|name, _| {
                !SECRET_WORDS.iter().any(|word| name.to_lowercase().replace(['_', '-'], "").contains(word))
            });
            fields.values_mut().for_each(drop_secrets);
        }
        Value::Array(values) => values.iter_mut().for_each(drop_secrets),
        _ => {}
    }
}
