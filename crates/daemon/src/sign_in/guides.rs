//! Providers as one user meets them: the ways to sign in, and what each asks for.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use lanyard_protocol as protocol;
use lanyard_protocol::{ApiResult, Field, MethodGuide, PartChoice, Permission, SignInMethod, text};
use lanyard_providers::manifest::Manifest;
use lanyard_providers::oauth::Offer;
use lanyard_providers::{Entry, Outcome, Provider, SANDBOX_ID};
use lanyard_vault::UserRef;
use serde_json::Map;

use super::SignIns;
use super::admin_request::admin_request;

/// A list of providers waits this long for their issuers. One that is slower is listed by its manifest alone.
const DISCOVERY_WAIT: Duration = Duration::from_secs(2);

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

impl SignIns {
    /// Asks the issuers of one provider or of all what they offer, so that their guides offer no more.
    pub(crate) async fn discover_offers(&self, only: Option<&str>) {
        let settings = self.settings.current();
        let wanted = settings.providers.entries().filter(|(id, _)| only.is_none_or(|only| only == *id));
        let providers =
            wanted.filter_map(|(_, entry)| entry.provider.clone().ok()).filter(|it| it.manifest.oauth.issuer.is_some());
        let asked: Vec<_> = providers.map(|provider| self.offer_of(provider)).collect();
        let _ = tokio::time::timeout(DISCOVERY_WAIT, join_all(asked)).await;
    }

    pub(super) async fn offer_of(&self, provider: Arc<Provider>) -> Outcome<Offer> {
        Offer::of(&self.sessions.open(provider, None, Map::new()).await?).await
    }

    pub(crate) fn guide(&self, scope: UserRef, id: &str, entry: &Entry) -> ApiResult<protocol::Provider> {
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
        let has_own = manifest.oauth.client_id.is_some() || remembered.is_some();
        let of_sibling = if has_own { None } else { self.sessions.client_of_sibling(scope, provider)? };
        let has_client_id = has_own || of_sibling.is_some();
        // A stored secret goes only to the site that it was given for, which a new account may not be at.
        let has_secret = manifest.oauth.client_secret.is_some()
            || of_sibling.is_some_and(|client| client.secret.is_some())
            || (remembered.is_some_and(|account| account.has_client_secret) && !manifest.signs_in_at_a_site());
        let offer = Offer::known(provider);
        let permissions = permissions(Some(manifest), &offer.scopes);
        let may_register = !has_client_id && !self.registrations.were_refused_by(id);
        let method_guide = |&method: &SignInMethod| {
            let takes_app = manifest.needs_client(method) && !(may_register && offer.registers_for(method));
            let needs_client_id = takes_app && !has_client_id;
            // An app that acts as itself has rights of its own, and is nothing to preset for everyone.
            let can_be_preset = needs_client_id && method != SignInMethod::ClientCredentials;
            MethodGuide {
                method,
                steps: manifest.setup.get(&method).cloned().unwrap_or_default(),
                needs_client_id,
                needs_client_secret: takes_app && manifest.needs_client_secret(method) && !has_secret,
                redirect_uri: (takes_app && method == SignInMethod::Browser)
                    .then(|| manifest.oauth.redirect_uri.clone()),
                secret_kind: manifest.token.kind,
                admin_request: can_be_preset
                    .then(|| admin_request(&self.settings.home, provider, method, &permissions)),
            }
        };
        let fields = manifest.fields.iter().cloned().map(|rule| Field {
            name: rule.name,
            label: rule.label,
            help: rule.help,
            example: rule.example,
            pattern: rule.pattern,
            methods: rule.methods,
            optional: rule.optional,
            ..Field::default()
        });
        Ok(protocol::Provider {
            name: manifest.name.clone(),
            description: manifest.description.clone(),
            aliases: manifest.aliases.clone(),
            enabled: true,
            methods: offer.methods.iter().map(method_guide).collect(),
            fields: fields.collect(),
            permissions,
            permissions_complete: provider.knows_permissions,
            syncs: if provider.can_sync { manifest.sync.what.clone() } else { Vec::new() },
            parts: if provider.can_sync { manifest.parts(&PartChoice::default(), &[], None) } else { Vec::new() },
            ..listed
        })
    }
}
