//! Providers as one user meets them: their guides, their sessions and the user's registered apps.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{
    self as protocol, ApiError, ApiResult, ErrorCode, Field, MethodGuide, Permission, Secret, SignInMethod, text,
};
use lanyard_providers::manifest::Manifest;
use lanyard_providers::oauth::Offer;
use lanyard_providers::{Entry, Fault, Outcome, Provider, SANDBOX_ID, SANDBOX_PORT_VALUE, Session};
use lanyard_vault::{AccountRow, Issuer, Scope};
use serde_json::{Map, Value};

use crate::daemon::Daemon;

/// A list of providers waits this long for their issuers. One that is slower is listed by its manifest alone.
const DISCOVERY_WAIT: Duration = Duration::from_secs(2);

pub(crate) fn issuer_of(provider: &Arc<Provider>) -> Issuer {
    let owned = provider.clone();
    Issuer {
        own_server: provider.is_own_server,
        site_of: Arc::new(move |values| owned.manifest.site_of(values)),
        signs_in_at_site: provider.manifest.signs_in_at_a_site(),
    }
}

/// An app that signs in as itself asks for nothing about a person.
pub(crate) fn scopes_for_a_client(scopes: &[String]) -> Vec<String> {
    const ABOUT_A_PERSON: [&str; 4] = ["openid", "email", "profile", "offline_access"];
    scopes.iter().filter(|scope| !ABOUT_A_PERSON.contains(&scope.as_str())).cloned().collect()
}

pub(crate) fn permissions(manifest: Option<&Manifest>, scopes: &[String]) -> Vec<Permission> {
    const STANDARD: [(&str, &str); 4] = [
        ("openid", "Know who you are"),
        ("email", "See your email address"),
        ("profile", "See your name and picture"),
        ("offline_access", "Stay connected without asking you again"),
    ];
    let own = || {
        manifest
            .into_iter()
            .flat_map(|manifest| &manifest.permissions)
            .map(|(scope, words)| (scope.as_str(), words.as_str()))
    };
    let explain = |scope: &str| {
        let is_same =
            |known: &str| manifest.map_or(known == scope, |manifest| manifest.oauth.is_same_scope(known, scope));
        own().chain(STANDARD).find(|(known, _)| is_same(known)).map(|(_, words)| words.to_owned())
    };
    scopes.iter().map(|scope| Permission { scope: scope.clone(), description: explain(scope) }).collect()
}

impl Daemon {
    /// A provider that a request names.
    pub(crate) fn provider(&self, id: &str) -> ApiResult<Arc<Provider>> {
        let settings = self.current_settings();
        let code = if settings.providers.entry(id).is_some() { ErrorCode::ProviderSetup } else { ErrorCode::NotFound };
        settings.providers.get(id).cloned().map_err(|fault| ApiError::new(code, fault.message))
    }

    /// Asks the issuers of one provider or of all what they offer, so that their guides offer no more.
    pub(crate) async fn discover_offers(&self, only: Option<&str>) {
        let settings = self.current_settings();
        let wanted = settings.providers.entries().filter(|(id, _)| only.is_none_or(|only| only == *id));
        let providers =
            wanted.filter_map(|(_, entry)| entry.provider.clone().ok()).filter(|it| it.manifest.oauth.issuer.is_some());
        let asked: Vec<_> = providers.map(|provider| self.offer_of(provider)).collect();
        let _ = tokio::time::timeout(DISCOVERY_WAIT, join_all(asked)).await;
    }

    async fn offer_of(&self, provider: Arc<Provider>) -> Outcome<Offer> {
        Offer::of(&self.session(provider, None, Map::new()).await?).await
    }

    pub(crate) fn provider_guides(&self, scope: Scope) -> ApiResult<Vec<protocol::Provider>> {
        let registry = &self.current_settings().providers;
        let services = registry.services().map(|service| self.service_guide(scope, service));
        registry.entries().map(|(id, entry)| self.guide(scope, id, entry)).chain(services).collect()
    }

    pub(crate) fn provider_guide(&self, scope: Scope, id: &str) -> ApiResult<protocol::Provider> {
        match (self.current_settings().providers.entry(id), self.hosted_service(id)) {
            (Some(entry), _) => self.guide(scope, id, entry),
            (None, Some(service)) => self.service_guide(scope, service),
            (None, None) => self.provider(id).map(|_| protocol::Provider::default()),
        }
    }

    fn guide(&self, scope: Scope, id: &str, entry: &Entry) -> ApiResult<protocol::Provider> {
        let listed = protocol::Provider {
            id: text::one_line(id),
            name: text::one_line(id),
            custom: entry.custom,
            sandbox: id == SANDBOX_ID,
            ..Default::default()
        };
        let provider = match &entry.provider {
            Ok(provider) => provider,
            Err(problem) => return Ok(protocol::Provider { problem: Some(problem.clone()), ..listed }),
        };
        let manifest = &provider.manifest;
        let remembered = self.vault.latest_with_client(scope, &provider.id, manifest.oauth.client_id.as_deref())?;
        let has_client_id = manifest.oauth.client_id.is_some() || remembered.is_some();
        // A stored secret goes only to the site that it was given for, which a new account may not be at.
        let has_secret = manifest.oauth.client_secret.is_some()
            || (remembered.is_some_and(|account| account.has_client_secret) && !manifest.signs_in_at_a_site());
        let offer = Offer::known(provider);
        let method_guide = |method: &SignInMethod| MethodGuide {
            method: *method,
            steps: manifest.setup.get(method).cloned().unwrap_or_default(),
            needs_client_id: *method != SignInMethod::Token && !has_client_id,
            needs_client_secret: manifest.needs_client_secret(*method) && !has_secret,
            redirect_uri: (*method == SignInMethod::Browser).then(|| manifest.oauth.redirect_uri.clone()),
        };
        let fields = manifest.fields.iter().cloned().map(|rule| Field {
            name: rule.name,
            label: rule.label,
            help: rule.help,
            example: rule.example,
            pattern: rule.pattern,
            methods: rule.methods,
            ..Field::default()
        });
        Ok(protocol::Provider {
            name: manifest.name.clone(),
            description: manifest.description.clone(),
            enabled: true,
            methods: offer.methods.iter().map(method_guide).collect(),
            fields: fields.collect(),
            permissions: permissions(Some(manifest), &offer.scopes),
            permissions_complete: provider.knows_permissions,
            syncs: if provider.can_sync { manifest.sync.what.clone() } else { Vec::new() },
            ..listed
        })
    }

    /// The app that an account's tokens were issued to. Added and imported tokens may not say;
    /// then it is the manifest's, or the one that the user last signed in with.
    pub(crate) fn client_of(
        &self,
        account: &AccountRow,
        session: &Session,
        secret: Option<Secret>,
    ) -> Outcome<OAuthClient> {
        let oauth = &session.manifest().oauth;
        let id = account.client_id.as_deref().or(oauth.client_id.as_deref());
        if let (Some(id), Some(_)) = (id, &secret) {
            return Ok(OAuthClient { id: id.to_owned(), secret });
        }
        let known = self
            .known_client(account.key.scope(), &session.provider, id, &account.metadata)
            .map_err(|error| Fault::setup(error.message))?;
        let name = &account.name;
        known.ok_or_else(|| Fault::setup(format!("A refresh needs the client id that the tokens were issued to. Set `client_id` in the provider's manifest, or run `lanyard reconnect {name}`.")))
    }

    /// The client with this id, or any, and the secret that the manifest has for it, or the vault for that site.
    pub(crate) fn known_client(
        &self,
        scope: Scope,
        provider: &Arc<Provider>,
        id: Option<&str>,
        site: &Map<String, Value>,
    ) -> ApiResult<Option<OAuthClient>> {
        let oauth = &provider.manifest.oauth;
        let user = self.vault.latest_with_client(scope, &provider.id, id)?;
        let Some(id) = id.map(str::to_owned).or_else(|| user.as_ref()?.client_id.clone()) else { return Ok(None) };
        let issuer = issuer_of(provider);
        let stored = self
            .vault
            .holders_of_client_secret(scope, &provider.id, &id)?
            .into_iter()
            .filter(|holder| issuer.takes_client_secret_of(holder, site))
            .find_map(|holder| self.vault.account_with_secrets(holder.key).ok()?.1.client_secret.ok()?);
        let preset = oauth.client_secret.clone().filter(|_| oauth.client_id.as_ref() == Some(&id));
        Ok(Some(OAuthClient { id, secret: preset.or(stored) }))
    }

    pub(crate) async fn session_for(&self, account: &AccountRow) -> Outcome<Session> {
        let provider = self.current_settings().providers.get(&account.provider)?.clone();
        if !issuer_of(&provider).issued_to(account, &account.metadata) {
            let (id, name) = (&provider.id, &provider.manifest.name);
            let (from, now) = if provider.is_own_server {
                ("the public service", "another server")
            } else {
                ("a server of your own", "the public service")
            };
            return Err(Fault::setup(format!(
                "Its tokens are from {from}, but {name} now leads to {now}, so they are not sent. Put providers/{id}.toml back as it was, or reconnect the account."
            )));
        }
        let session = self.session(provider, account.method, account.metadata.clone()).await?;
        let login = format!("{:?} {} {}", account.key, account.created_at, account.granted_at);
        Ok(Session { account: Some(account.name.clone()), login: Some(login), ..session })
    }

    pub(crate) async fn session(
        &self,
        provider: Arc<Provider>,
        method: Option<SignInMethod>,
        mut values: Map<String, Value>,
    ) -> Outcome<Session> {
        if provider.manifest.oauth.token_url.as_ref().is_some_and(|url| url.contains(SANDBOX_PORT_VALUE)) {
            values.insert(SANDBOX_PORT_VALUE.into(), self.sandbox_port().await?.into());
        }
        Ok(Session {
            http: self.http.clone(),
            provider,
            account: None,
            login: None,
            method,
            values,
            timeout: self.settings().config.network.timeout(),
        })
    }
}
