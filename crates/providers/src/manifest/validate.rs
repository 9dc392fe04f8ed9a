//! What a manifest must satisfy beyond its types. A fault is a dotted key and the end of a sentence.

use lanyard_protocol::{SecretKind, SignInMethod, text};
use reqwest::header::{HeaderName, HeaderValue};

use super::{Manifest, fill_url, whole_match};
use crate::net::{is_loopback, safe_url};
use crate::toml_file::TomlFile;

/// The session value that holds the port of the sandbox's server.
pub const SANDBOX_PORT_VALUE: &str = "sandbox_port";

type Verdict = Result<(), (String, String)>;

fn require(holds: bool, key: &str, cause: &str) -> Verdict {
    if holds { Ok(()) } else { Err((key.into(), cause.into())) }
}

impl Manifest {
    /// Fills in the defaults of a manifest as it was parsed, and checks it.
    pub(crate) fn finish(mut self, id: &str, file: &TomlFile) -> Result<Self, String> {
        if self.name.trim().is_empty() {
            self.name = id.to_owned();
        }
        self.name = text::excerpt(&self.name, 60);
        self.oauth.issuer = self.oauth.issuer.or(self.issuer.take());
        let usual = self.oauth.issuer.as_ref().map(|_| ["openid", "email", "offline_access"].map(String::from).into());
        self.oauth.scopes = self.oauth.stated_scopes.clone().or(usual).unwrap_or_default();
        if self.methods.is_empty() {
            self.methods = SignInMethod::ALL.iter().copied().filter(|method| self.supports(*method)).collect();
        }
        validate(&self).map_err(|(key, cause)| file.fault_at(&key, &cause))?;
        Ok(self)
    }
}

fn validate(manifest: &Manifest) -> Verdict {
    let oauth = &manifest.oauth;
    for field in &manifest.fields {
        require(field.regex().is_ok(), "fields.pattern", "is not a valid regular expression")?;
        require(field.check(&field.example).is_ok(), "fields.example", "does not match the field's pattern")?;
    }
    let has_patterns = manifest.api.same_site.iter().all(|pattern| whole_match(pattern).is_ok());
    require(has_patterns, "api.same_site", "holds what is not a valid regular expression")?;
    urls(manifest)?;

    let has_token_url = oauth.issuer.is_some() || oauth.token_url.is_some();
    let signs_in = oauth.authorize_url.is_some() || oauth.device_url.is_some() || oauth.client_id.is_some();
    require(has_token_url || !signs_in, "oauth.token_url", "is missing. Set it, or set `issuer` for discovery")?;
    let is_blank = !has_token_url && manifest.api.base_url.is_none() && manifest.methods.len() == 1;
    let advice = "is missing. Add that table with `issuer` or `token_url`, or set `api.base_url` for a personal token";
    require(!is_blank || manifest.has_address_for_each_account(), "oauth", advice)?;
    for method in &manifest.methods {
        require(
            manifest.supports(*method),
            "methods",
            &format!("lists {method}, but its URL is not set under [oauth]"),
        )?;
    }
    require(
        oauth.client_id.as_ref().is_none_or(|id| !id.trim().is_empty()),
        "oauth.client_id",
        "is empty. Fill it in or remove it",
    )?;
    let has_field = |name| manifest.field_for(name).is_some();
    let has_login = manifest.token.kind == SecretKind::Password && has_field("url") && has_field("user");
    let needs = "needs `kind = \"password\"` and the fields `url` and `user`";
    require(has_login || !manifest.token.from_login_flow, "token.from_login_flow", needs)?;
    require(oauth.confidential || !oauth.signed_redirect, "oauth.signed_redirect", "needs `confidential = true`")?;
    require(oauth.refresh_idle_days > 0, "oauth.refresh_idle_days", "must be at least 1")?;
    require(manifest.sync.interval_seconds != Some(0), "sync.interval_seconds", "must be at least 1")?;
    let is_word = |id: &str| {
        !["", "all", "none"].contains(&id) && id.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-')
    };
    let has_ids = manifest.sync.parts.iter().all(|part| is_word(&part.id));
    require(has_ids, "sync.parts.id", "must be small letters and hyphens, and neither `all` nor `none`")?;
    let has_room = manifest.sync.quotas.iter().all(|quota| quota.seconds > 0 && quota.units != Some(0));
    require(has_room, "sync.quotas", "must have `seconds` and `units` of at least 1")?;
    let redirects_here = safe_url(&oauth.redirect_uri).is_ok_and(|url| is_loopback(&url));
    require(redirects_here, "oauth.redirect_uri", "must be on loopback, like http://127.0.0.1:8976/callback")?;

    for (key, headers) in [("oauth.headers", &oauth.headers), ("api.headers", &manifest.api.headers)] {
        for (name, value) in headers {
            require(
                HeaderName::try_from(name).is_ok() && HeaderValue::try_from(value).is_ok(),
                key,
                "holds a name or value that HTTP does not allow",
            )?;
        }
    }
    require(HeaderName::try_from(&manifest.api.auth_header).is_ok(), "api.auth_header", "is not a header name")?;
    require(manifest.api.auth_value.contains("{token}"), "api.auth_value", "must contain {token}")?;
    if let Some(identity) = &manifest.identity {
        let mut pointers = identity.id.iter().chain(&identity.label).chain(identity.metadata.values());
        let is_complete = !identity.id.is_empty() && pointers.all(|pointer| pointer.starts_with('/'));
        require(is_complete, "identity.id", "and `label` must list JSON pointers, like [\"/id\"]")?;
        let is_reachable = identity.url.contains("://") || manifest.api.base_url.is_some();
        require(is_reachable, "identity.url", "must be a full URL, since `api.base_url` is not set")?;
    }
    let mut links = manifest.setup.values().flatten().filter_map(|step| step.url.as_ref()).chain(&oauth.manage_url);
    require(links.all(|url| text::is_web_url(url)), "setup", "has a link that is not http or https")
}

fn urls(manifest: &Manifest) -> Verdict {
    let oauth = &manifest.oauth;
    let example = |name: &str| match manifest.field_for(name) {
        Some(field) if field.optional => Err(format!("uses {{{name}}}, which is optional")),
        Some(field) => field.read(name, &field.example),
        None if ["client_id", SANDBOX_PORT_VALUE].contains(&name) => Ok("1".into()),
        None => Err(format!("uses {{{name}}}, which no entry of [[fields]] declares")),
    };
    for (key, template) in manifest.addresses() {
        fill_url(template, example).and_then(|url| safe_url(&url)).map_err(|cause| (key.into(), cause))?;
    }
    require(oauth.issuer.as_ref().is_none_or(|issuer| !issuer.contains('{')), "oauth.issuer", "cannot use fields")
}
