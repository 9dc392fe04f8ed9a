//! Checking a sign-in request, and filling in what it leaves out.

use std::collections::BTreeMap;
use std::sync::Arc;

use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, OnConflict, PartChoice, SignInMethod, SignInRequest, text};
use lanyard_providers::manifest::{FieldRule, Manifest};
use lanyard_providers::oauth::Offer;
use lanyard_providers::{Provider, Session};
use lanyard_vault::{AccountRow, UserRef, VaultError};
use serde_json::{Map, Value};

use super::SignIns;
use super::attempt::Attempt;
use super::credentials::{choose_client, credentials_for};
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
    /// The provider that a request is for, and the account that it reconnects.
    pub(super) fn subject(
        &self,
        scope: UserRef,
        request: &SignInRequest,
    ) -> ApiResult<(Arc<Provider>, Option<AccountRow>)> {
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
        Ok((provider, reconnects))
    }

    pub(super) async fn prepare(&self, scope: UserRef, mut request: SignInRequest) -> ApiResult<Attempt> {
        let (provider, reconnects) = self.subject(scope, &request)?;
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
        let client = choose_client(&self.sessions, scope, &provider, reconnects.as_ref(), &request, &values)?;
        let chosen = (request.method.or(request.token.as_ref().map(|_| SignInMethod::Token)))
            .or_else(|| reconnects.as_ref()?.method);
        let may_register = client.is_none()
            && manifest.oauth.issuer.is_some()
            && matches!(chosen, None | Some(SignInMethod::Browser | SignInMethod::Device));
        let offer = if may_register { Some(self.offer_of(provider.clone()).await?) } else { None };
        let needs_no_app = |method| {
            (method != SignInMethod::Token && !manifest.needs_client(method))
                || offer.as_ref().is_some_and(|offer| offer.registers_for(method))
        };
        let is_ready = |method: &SignInMethod| {
            let has_app = |client: &OAuthClient| client.secret.is_some() || !manifest.needs_client_secret(*method);
            needs_no_app(*method) || (*method != SignInMethod::Token && client.as_ref().is_some_and(has_app))
        };
        let method = chosen.or_else(|| manifest.methods.iter().copied().find(is_ready)).unwrap_or(manifest.methods[0]);
        if let Some(name) = reconnects
            .as_ref()
            .filter(|it| it.borrowed && method == SignInMethod::Token && request.token.is_none())
            .map(|it| &it.name)
        {
            let message =
                format!("{name} needs a token. To borrow gh's again, run `lanyard reconnect {name} --from-gh`.");
            return Err(ApiError::new(ErrorCode::ProviderSetup, message));
        }
        let (client, token) = match needs_no_app(method) {
            true => (None, None),
            false => credentials_for(method, &provider, client, request.token.take())?,
        };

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
            registration: None,
            token,
            is_borrowed: false,
            sync_parts,
            fields,
            on_conflict,
        })
    }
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
    Ok(scopes.iter().filter(|scope| !manifest.is_replaced(scope, &scopes)).cloned().collect())
}
