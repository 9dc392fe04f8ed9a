//! Sessions at providers, and the OAuth apps that the user has registered there.

use std::sync::Arc;

use derive_new::new;
use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::text::shell_word;
use lanyard_protocol::{ApiResult, PartChoice, Secret, SignInMethod};
use lanyard_providers::oauth::Registration;
use lanyard_providers::{Http, Outcome, Provider, ProviderError, SANDBOX_PORT_VALUE, Session};
use lanyard_sandbox::Sandbox;
use lanyard_vault::{AccountRow, Issuer, UserRef, Vault};
use serde_json::{Map, Value};
use tokio::sync::OnceCell;

use crate::settings::SettingsStore;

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

#[derive(new)]
pub(crate) struct Sessions {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    http: Arc<Http>,
    #[new(default)]
    sandbox: OnceCell<Sandbox>,
}

impl Sessions {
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
            .map_err(|error| ProviderError::setup(error.message))?;
        let name = &account.name;
        known.ok_or_else(|| ProviderError::setup(format!("A refresh needs the client id that the tokens were issued to. Set `client_id` in the provider's manifest, or run `lanyard reconnect {}`.", shell_word(name))))
    }

    /// The client with this id, or any, and the secret that the manifest has for it, or the vault for that site.
    pub(crate) fn known_client(
        &self,
        scope: UserRef,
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

    /// The app that the user has for another provider of the same grant and the same server, as Gmail is to Calendar.
    pub(crate) fn client_of_sibling(&self, scope: UserRef, provider: &Provider) -> ApiResult<Option<OAuthClient>> {
        let (settings, own) = (self.settings.get(), &provider.manifest.oauth);
        let is_sibling = |other: &&Arc<Provider>| {
            let theirs = &other.manifest.oauth;
            own.shared_grant.is_some()
                && (&theirs.shared_grant, &theirs.token_url) == (&own.shared_grant, &own.token_url)
        };
        let siblings = settings.providers.entries().filter_map(|(_, entry)| entry.provider.as_ref().ok());
        let mut clients =
            siblings.filter(is_sibling).map(|sibling| self.known_client(scope, sibling, None, &Map::new()));
        clients.find_map(Result::transpose).transpose()
    }

    pub(crate) async fn of_account(&self, account: &AccountRow) -> Outcome<Session> {
        let provider = self.settings.current().providers.get(&account.provider)?.clone();
        if !issuer_of(&provider).issued_to(account, &account.metadata) {
            let (id, name) = (&provider.id, &provider.manifest.name);
            let (from, now) = if provider.is_own_server {
                ("the public service", "another server")
            } else {
                ("a server of your own", "the public service")
            };
            return Err(ProviderError::setup(format!(
                "Its tokens are from {from}, but {name} now leads to {now}, so they are not sent. Put providers/{id}.toml back as it was, or reconnect the account."
            )));
        }
        let mut session = self.open(provider, account.method, account.metadata.clone()).await?;
        if let Some(registration) = Registration::from_stored(account.registration.as_ref()) {
            registration.apply_to(&mut session);
        }
        let login = format!("{:?} {} {}", account.key, account.created_at, account.granted_at);
        Ok(Session {
            account: Some(account.name.clone()),
            login: Some(login),
            scopes: account.scopes.clone(),
            parts: account.sync_parts.clone(),
            ..session
        })
    }

    pub(crate) async fn open(
        &self,
        provider: Arc<Provider>,
        method: Option<SignInMethod>,
        mut values: Map<String, Value>,
    ) -> Outcome<Session> {
        if provider.manifest.oauth.token_url.as_ref().is_some_and(|url| url.contains(SANDBOX_PORT_VALUE)) {
            let address = self.sandbox().await?.base_url();
            values.insert(
                SANDBOX_PORT_VALUE.into(),
                address.rsplit(':').next().unwrap_or_default().trim_end_matches('/').into(),
            );
        }
        // What a login flow gives is sent like a password that was typed.
        let method = if provider.manifest.token.from_login_flow { Some(SignInMethod::Token) } else { method };
        Ok(Session {
            http: self.http.clone(),
            provider,
            account: None,
            login: None,
            method,
            values,
            scopes: Vec::new(),
            last_success: Arc::default(),
            parts: PartChoice::default(),
            timeout: self.settings.get().config.network.timeout(),
        })
    }

    /// The sandbox's server, which is started on first use.
    pub(crate) async fn sandbox(&self) -> Outcome<&Sandbox> {
        let started = self
            .sandbox
            .get_or_try_init(|| Sandbox::start(self.settings.home.data_folder().join("sandbox.json")))
            .await;
        started.map_err(|error| ProviderError::setup(format!("The sandbox cannot start: {error}.")))
    }
}
