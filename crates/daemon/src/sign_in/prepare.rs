//! Checking a sign-in request, and filling in what it leaves out.

use std::collections::BTreeMap;
use std::sync::Arc;

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{
    ApiError, ApiResult, ErrorCode, OnConflict, PartChoice, Secret, SecretKind, SignInMethod, SignInRequest, text,
};
use lanyard_providers::manifest::{FieldRule, Manifest};
use lanyard_providers::oauth::Offer;
use lanyard_providers::{Provider, Session, oauth};
use lanyard_vault::{AccountRow, UserRef, VaultError};
use serde_json::{Map, Value};

use super::SignIns;
use super::attempt::Attempt;
use crate::input::check_name;
use crate::sessions::scopes_for_a_client;
use crate::tokens::whose;

pub(super) fn name_is_taken(account: &AccountRow) -> ApiError {
    let owner =
        Some(whose(account)).filter(|who| *who != account.name).map(|who| format!(" ({who})")).unwrap_or_default();
    let message = format!(
        "That name is taken by the account {}{owner}. Choose another name, or reconnect that account.",
        account.name
    );
    ApiError::new(ErrorCode::Conflict, message)
}

/// The given values of a manifest's fields, checked. Those that are `required` must be there.
pub(crate) fn field_values(
    manifest: &Manifest,
    given: &BTreeMap<String, String>,
    required: impl Fn(&FieldRule) -> bool,
) -> ApiResult<Map<String, Value>> {
    if let Some(unknown) = given.keys().find(|name| manifest.fields.iter().all(|field| field.name != **name)) {
        return Err(ApiError::invalid(format!(
            "{} has no field called {}. Leave it out.",
            manifest.name,
            text::excerpt(unknown, 40)
        )));
    }
    let checked = manifest.fields.iter().filter_map(|field| {
        let value = given
            .get(&field.name)
            .map(|value| value.trim())
            .filter(|value| !value.is_empty())
            .or(required(field).then_some(""))?;
        Some(field.check(value).map(|()| (field.name.clone(), value.into())).map_err(ApiError::invalid))
    });
    checked.collect()
}

impl SignIns {
    pub(super) async fn prepare(&self, scope: UserRef, mut request: SignInRequest) -> ApiResult<Attempt> {
        let reconnects = request
            .account
            .as_ref()
            .map(|name| self.vault.account_named(scope, name)?.ok_or(VaultError::NoAccount))
            .transpose()?
            .map(Arc::unwrap_or_clone);
        let id = reconnects.as_ref().map(|account| &account.provider).or(request.provider.as_ref());
        let provider = self.settings.provider(
            id.ok_or_else(|| ApiError::invalid("Name a `provider` to connect or an `account` to reconnect."))?,
        )?;
        let (manifest, on_conflict) = (&provider.manifest, request.on_conflict.unwrap_or_default());
        if let Some(name) = &request.name {
            check_name(name)?;
            let named = self.vault.account_named(scope, name)?;
            if named.as_ref().is_some_and(|other| other.key.scope() != scope) {
                return Err(VaultError::Taken(format!("Another account is called {name}.")).into());
            }
            if let Some(other) = named.as_ref().filter(|_| on_conflict != OnConflict::Replace && reconnects.is_none()) {
                return Err(name_is_taken(other));
            }
            if let Some(other) = named.filter(|other| other.provider != provider.id) {
                return Err(ApiError::new(
                    ErrorCode::Conflict,
                    format!("The name {name} belongs to a {} account. Choose another name.", other.provider),
                ));
            }
        }

        let mut values = reconnects.as_ref().map(|account| account.metadata.clone()).unwrap_or_default();
        values.extend(field_values(manifest, &request.fields, |_| false)?);
        let client = self.choose_client(scope, &provider, reconnects.as_ref(), &request, &values)?;
        let is_ready = |method: &SignInMethod| {
            *method != SignInMethod::Token
                && client
                    .as_ref()
                    .is_some_and(|client| client.secret.is_some() || !manifest.needs_client_secret(*method))
        };
        let method = (request.method.or(request.token.as_ref().map(|_| SignInMethod::Token)))
            .or_else(|| reconnects.as_ref()?.method)
            .or_else(|| manifest.methods.iter().copied().find(is_ready))
            .unwrap_or(manifest.methods[0]);
        let (client, token) = credentials_for(method, &provider, client, request.token.take())?;

        let fields = field_values(manifest, &request.fields, |field| {
            field.applies_to(method) && !field.optional && !values.contains_key(&field.name)
        })?;
        let session = Session {
            account: reconnects.as_ref().map(|account| account.name.clone()),
            ..self.sessions.open(provider.clone(), Some(method), values).await?
        };
        let usual = if method == SignInMethod::Token { Vec::new() } else { Offer::scopes_of(&session).await? };
        let asked_before = reconnects.as_ref().filter(|account| account.method != Some(SignInMethod::Token));
        let sync_parts =
            request.sync.map(|names| self.syncer.read_choice(&provider, reconnects.as_ref(), &names)).transpose()?;
        let parts = sync_parts.clone().or_else(|| Some(reconnects.as_ref()?.sync_parts.clone())).unwrap_or_default();
        let scopes = wanted_scopes(manifest, &usual, asked_before, &parts, &request.scopes)?;
        Ok(Attempt {
            scopes: if method == SignInMethod::ClientCredentials { scopes_for_a_client(&scopes) } else { scopes },
            selects_account: request.select_account == Some(true),
            can_paste: request.can_paste == Some(true),
            name: request.name,
            scope,
            session,
            method,
            reconnects,
            client,
            token,
            sync_parts,
            fields,
            on_conflict,
        })
    }

    /// The app that the request names; else the account's, the manifest's or the last one used.
    fn choose_client(
        &self,
        scope: UserRef,
        provider: &Arc<Provider>,
        account: Option<&AccountRow>,
        request: &SignInRequest,
        site: &Map<String, Value>,
    ) -> ApiResult<Option<OAuthClient>> {
        let preset = provider.manifest.oauth.client_id.as_deref();
        // A changed manifest wins over a public client, so that a wrong or retired id can be replaced.
        let own = account
            .filter(|account| preset.is_none() || account.has_client_secret)
            .and_then(|account| account.client_id.as_deref());
        let given = request.client_id.as_deref().map(str::trim).filter(|id| !id.is_empty());
        given
            .map(oauth::check_token)
            .transpose()
            .map_err(|cause| ApiError::invalid(format!("The client id {cause}. Copy it again.")))?;
        let secret = request
            .client_secret
            .as_ref()
            .map(Secret::expose)
            .filter(|secret| !secret.trim().is_empty())
            .map(oauth::check_token);
        let secret = secret
            .transpose()
            .map_err(|cause| ApiError::invalid(format!("The client secret {cause}. Copy it again.")))?;
        let known = self.sessions.known_client(scope, provider, given.or(own).or(preset), site)?;
        Ok(known.map(|client| OAuthClient { secret: secret.or(client.secret), id: client.id }))
    }
}

fn credentials_for(
    method: SignInMethod,
    provider: &Provider,
    client: Option<OAuthClient>,
    token: Option<Secret>,
) -> ApiResult<(Option<OAuthClient>, Option<Secret>)> {
    let (manifest, id) = (&provider.manifest, &provider.id);
    let lacking = |what: &str| {
        ApiError::new(
            ErrorCode::ProviderSetup,
            format!("{} {what}. `lanyard providers {id}` shows the ways to sign in.", manifest.name),
        )
    };
    if method == SignInMethod::Token {
        let kind = manifest.token.kind;
        let personal = if kind == SecretKind::Token { "personal " } else { "" };
        let token = token.ok_or_else(|| lacking(&format!("needs a {personal}{} for this sign-in", kind.noun())))?;
        return Ok((None, Some(checked_secret(kind, token)?)));
    }
    if !manifest.supports(method) {
        return Err(lacking(&format!("has no {method} sign-in")));
    }
    let client = client.ok_or_else(|| lacking("needs the client id of an app that you register"))?;
    // Whoever preset a client knows whether it has a secret; the provider will say if not.
    let is_preset = manifest.oauth.client_id.as_ref() == Some(&client.id) && method != SignInMethod::ClientCredentials;
    if manifest.needs_client_secret(method) && client.secret.is_none() && !is_preset {
        let what = if manifest.signs_in_at_a_site() {
            "needs the app's client secret for each site"
        } else {
            "needs the app's client secret"
        };
        return Err(lacking(what));
    }
    Ok((Some(client), None))
}

fn checked_secret(kind: SecretKind, typed: Secret) -> ApiResult<Secret> {
    let checked = match kind {
        SecretKind::Password if typed.expose().contains(['\r', '\n']) => Err("holds a line break"),
        SecretKind::Password => oauth::check_token(typed.expose()).map(|_| typed),
        SecretKind::Address => oauth::check_token(typed.expose()),
        // People copy the header's value as often as the token.
        SecretKind::Token => oauth::check_token(typed.expose().trim().trim_start_matches("Bearer ")),
    };
    let verb = if kind == SecretKind::Password { "Type" } else { "Copy" };
    checked.map_err(|cause| ApiError::invalid(format!("The {} {cause}. {verb} it again.", kind.noun())))
}

/// Signing in again asks for all that the last sign-in did, but for parts that were switched off since. What was
/// granted serves only where that is not known.
fn wanted_scopes(
    manifest: &Manifest,
    usual: &[String],
    account: Option<&AccountRow>,
    parts: &PartChoice,
    extra: &[String],
) -> ApiResult<Vec<String>> {
    let usual = manifest.scopes_left(usual, &PartChoice::default(), parts);
    // The scope of a part that was already off was asked for by name, and stays.
    let before = account.map_or_else(Vec::new, |account| {
        manifest.scopes_left(account.requested_scopes.as_ref().unwrap_or(&account.scopes), &account.sync_parts, parts)
    });
    let extra = extra.iter().flat_map(|scopes| scopes.split([' ', ','])).filter(|scope| !scope.is_empty());
    let mut scopes: Vec<String> = Vec::new();
    for scope in usual.iter().chain(&before).map(String::as_str).chain(extra) {
        if scope.contains(char::is_control) || scope.len() > 300 || scopes.len() >= 200 {
            return Err(ApiError::invalid("Ask for at most 200 scopes, each of up to 300 printable characters."));
        }
        if !scopes.iter().any(|wanted| manifest.oauth.is_same_scope(wanted, scope)) {
            scopes.push(scope.to_owned());
        }
    }
    Ok(scopes)
}
