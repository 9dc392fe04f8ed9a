//! A provider's sign-in as data. Each switch is named for a behaviour; docs/manifests.md lists them.

mod extend;
mod layers;
mod parts;
mod preset;
mod template;
#[cfg(test)]
mod tests;
mod validate;

use std::collections::BTreeMap;

pub(crate) use extend::extend;
use lanyard_protocol::{Secret, SecretKind, SetupStep, SignInMethod};
pub(crate) use layers::on_top_of;
pub(crate) use preset::describing_keys;
use serde::Deserialize;
use serde_json::{Map, Value};
use template::placeholders;
pub(crate) use template::{fill_text, fill_url, path_segment};
pub use validate::SANDBOX_PORT_VALUE;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Manifest {
    pub extends: Option<String>,
    pub name: String,
    pub description: String,
    /// What other token stores call this provider, for imports.
    pub aliases: Vec<String>,
    /// The ways to sign in that are offered, the easiest first.
    pub methods: Vec<SignInMethod>,
    /// Short for `oauth.issuer`.
    issuer: Option<String>,
    /// An authority to trust for this provider, besides the system's: a path, or PEM text.
    pub ca_certificate: Option<String>,
    /// It extends a built-in provider, at other hosts than that one's.
    #[serde(skip)]
    pub(crate) has_moved_endpoints: bool,
    /// What its files say of the server, for [`Manifest::preset_file`].
    #[serde(skip)]
    pub(crate) describing_keys: toml::Table,
    pub fields: Vec<FieldRule>,
    pub oauth: OAuth,
    pub token: PersonalToken,
    pub api: ApiAccess,
    pub identity: Option<IdentityRule>,
    /// Each scope, in plain words.
    pub permissions: BTreeMap<String, String>,
    /// How to get what each method needs.
    pub setup: BTreeMap<SignInMethod, Vec<SetupStep>>,
    pub sync: SyncRule,
}

/// A value that the user gives at sign-in, and that URLs use as `{name}`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FieldRule {
    pub name: String,
    pub label: String,
    #[serde(default)]
    pub help: String,
    pub example: String,
    pub pattern: String,
    /// The methods that ask for it; empty for all.
    #[serde(default)]
    pub methods: Vec<SignInMethod>,
    #[serde(default)]
    pub optional: bool,
    /// It says where the secret is sent, though no address of the manifest uses it.
    #[serde(default)]
    pub site: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OAuth {
    pub issuer: Option<String>,
    pub authorize_url: Option<String>,
    pub token_url: Option<String>,
    pub device_url: Option<String>,
    pub revoke_url: Option<String>,
    /// Where a user can withdraw the grant by hand.
    pub manage_url: Option<String>,
    pub client_id: Option<String>,
    /// Only for a secret that the provider itself calls public. Real ones belong in the vault.
    pub client_secret: Option<Secret>,
    /// The client has a secret.
    pub confidential: bool,
    /// The device flow works without that secret.
    pub public_device_flow: bool,
    pub client_auth: ClientAuth,
    pub pkce: bool,
    #[serde(rename = "scopes")]
    pub(crate) stated_scopes: Option<Vec<String>>,
    /// The stated ones, or else those usual with an issuer.
    #[serde(skip)]
    pub scopes: Vec<String>,
    /// Beginnings with or without which a scope is the same one.
    pub scope_prefixes: Vec<String>,
    pub scopes_ignore_case: bool,
    pub scope_param: String,
    pub scope_separator: String,
    /// Without a port, any free one is used.
    pub redirect_uri: String,
    pub authorize_params: BTreeMap<String, String>,
    /// Added when a code is exchanged.
    pub exchange_params: BTreeMap<String, String>,
    /// Added to every token request.
    pub token_params: BTreeMap<String, String>,
    /// Standard parameters that the provider does not take, in any request to its endpoints.
    pub omit_params: Vec<String>,
    /// The redirect has an `hmac` of its other parameters, under the client secret.
    pub signed_redirect: bool,
    pub headers: BTreeMap<String, String>,
    pub body: BodyFormat,
    /// The object in a token reply that holds our token, when the reply has that object.
    pub token_path: Option<String>,
    /// Error codes that end the grant as `invalid_grant` does. `401 code` counts only with that status.
    pub rejected_errors: Vec<String>,
    /// Error codes that blame the registered app, written in the same way.
    pub setup_errors: Vec<String>,
    /// What the user can do about an error, by its code.
    pub advice: BTreeMap<String, String>,
    /// Days after which an unused refresh token lapses.
    pub refresh_idle_days: u16,
    /// How long a token is taken to last when the provider never says. 0 is for ever.
    pub assumed_life_seconds: u32,
    pub revoke_style: RevokeStyle,
    /// Providers with the same value share one grant for each client and person.
    pub shared_grant: Option<String>,
}

impl Default for OAuth {
    fn default() -> Self {
        Self {
            issuer: None,
            authorize_url: None,
            token_url: None,
            device_url: None,
            revoke_url: None,
            manage_url: None,
            client_id: None,
            client_secret: None,
            confidential: false,
            public_device_flow: false,
            client_auth: ClientAuth::Basic,
            pkce: true,
            stated_scopes: None,
            scopes: Vec::new(),
            scope_prefixes: Vec::new(),
            scopes_ignore_case: false,
            scope_param: "scope".into(),
            scope_separator: " ".into(),
            redirect_uri: "http://127.0.0.1/callback".into(),
            authorize_params: BTreeMap::new(),
            exchange_params: BTreeMap::new(),
            token_params: BTreeMap::new(),
            omit_params: Vec::new(),
            signed_redirect: false,
            headers: BTreeMap::new(),
            body: BodyFormat::Form,
            token_path: None,
            rejected_errors: Vec::new(),
            setup_errors: Vec::new(),
            advice: BTreeMap::new(),
            // The shortest that common servers default to.
            refresh_idle_days: 14,
            assumed_life_seconds: 3600,
            revoke_style: RevokeStyle::Standard,
            shared_grant: None,
        }
    }
}

impl OAuth {
    pub(crate) fn has_default_scopes(&self) -> bool {
        self.stated_scopes.is_none()
    }

    /// Whether two names are one scope. Some providers answer with long forms of what they were asked.
    pub fn is_same_scope(&self, one: &str, other: &str) -> bool {
        let [one, other] = [one, other]
            .map(|scope| self.scope_prefixes.iter().find_map(|prefix| scope.strip_prefix(prefix)).unwrap_or(scope));
        one == other || (self.scopes_ignore_case && one.eq_ignore_ascii_case(other))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ClientAuth {
    Basic,
    Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BodyFormat {
    Form,
    Json,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RevokeStyle {
    /// RFC 7009, with the refresh token when there is one.
    Standard,
    /// As `standard`, but always with the access token.
    AccessToken,
    /// As `standard`, and then with the access token too, which may have outlived the other.
    BothTokens,
    /// `DELETE` with the client's secret and `{"access_token"}`.
    Delete,
    /// `POST` with each token as the bearer.
    Bearer,
}

/// How a personal token is sent, where that differs from an OAuth one.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PersonalToken {
    pub kind: SecretKind,
    /// The header's value, with `{token}`.
    pub auth_value: Option<String>,
    /// `user:password` for HTTP Basic, with `{token}`.
    pub basic: Option<String>,
    /// A token that starts with this is a personal one, however it was added.
    pub prefix: Option<String>,
    pub base_url: Option<String>,
    /// GitHub's `gh` can lend its token.
    pub from_gh: bool,
    /// The browser method is Nextcloud's Login Flow v2 at the field `url`, which gives an app password.
    pub from_login_flow: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ApiAccess {
    pub base_url: Option<String>,
    pub headers: BTreeMap<String, String>,
    pub auth_header: String,
    pub auth_value: String,
    /// Patterns. Two origins that match the same one are the same provider's, and may both have the password.
    pub same_site: Vec<String>,
}

impl ApiAccess {
    pub(crate) fn is_same_site(&self, one: &url::Url, other: &url::Url) -> bool {
        let origins = [one, other].map(|url| url.origin().ascii_serialization());
        let mut patterns = self.same_site.iter().filter_map(|pattern| whole_match(pattern).ok());
        one.origin() == other.origin() || patterns.any(|site| origins.iter().all(|origin| site.is_match(origin)))
    }
}

fn whole_match(pattern: &str) -> Result<regex_lite::Regex, regex_lite::Error> {
    regex_lite::Regex::new(&format!("^(?:{pattern})$"))
}

impl Default for ApiAccess {
    fn default() -> Self {
        Self {
            base_url: None,
            headers: BTreeMap::new(),
            auth_header: "Authorization".into(),
            auth_value: "Bearer {token}".into(),
            same_site: Vec::new(),
        }
    }
}

/// How to ask who an account is. Values are JSON pointers into the reply.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct IdentityRule {
    /// A full URL, or a path under `api.base_url`.
    pub url: String,
    /// A GraphQL query to post there.
    pub graphql: Option<String>,
    /// Joined into the account's id.
    pub id: Vec<String>,
    /// The first that has a value is the label.
    pub label: Vec<String>,
    pub metadata: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SyncRule {
    /// What is synced, in plain words. Empty switches sync off.
    pub what: Vec<String>,
    /// Seconds between syncs, where the usual interval does not suit.
    pub interval_seconds: Option<u32>,
    /// Synced only at sign-in and when asked.
    pub on_demand_only: bool,
    /// What it brings is so private that a sign-in encrypts the mirror, unless the user has decided against that.
    pub encrypt: bool,
    parts: Vec<PartRule>,
    extras: Vec<ExtraRule>,
    pub(crate) quotas: Vec<QuotaRule>,
}

/// How much one account may ask of the provider in any period of this length.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct QuotaRule {
    /// Without it, there is no limit until a reply states one.
    pub units: Option<u32>,
    pub seconds: u32,
    /// A header in which replies state the units.
    pub header: Option<String>,
    /// A call costs what the longest text that is in its path says, or else nothing. With no entry, each costs 1.
    #[serde(default)]
    pub costs: BTreeMap<String, u32>,
}

/// More that is synced once the user has granted a wider scope.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct ExtraRule {
    label: String,
    scope: String,
    /// The narrower scope, which is then no longer asked for.
    replaces: String,
}

/// Something that the user can choose to sync.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct PartRule {
    id: String,
    label: String,
    /// What the names of its collections start with. Of two that fit, the longer wins.
    #[serde(default)]
    collections: String,
    /// It is a group, and each of its collections a part.
    #[serde(default)]
    each: bool,
    /// Those that nothing else needs.
    #[serde(default)]
    scopes: Vec<String>,
}

impl Manifest {
    /// Whether the endpoints for a method are known or may be discovered.
    pub fn supports(&self, method: SignInMethod) -> bool {
        let OAuth { issuer, authorize_url, device_url, token_url, .. } = &self.oauth;
        match method {
            SignInMethod::Token => true,
            SignInMethod::Browser => issuer.is_some() || authorize_url.is_some() || self.token.from_login_flow,
            SignInMethod::Device => issuer.is_some() || device_url.is_some(),
            SignInMethod::ClientCredentials => issuer.is_some() || token_url.is_some(),
        }
    }

    /// The addresses that secrets are sent to, by key.
    fn addresses(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let identity = self.identity.as_ref().map(|identity| &identity.url).filter(|url| url.contains("://"));
        let all = [
            ("oauth.issuer", self.oauth.issuer.as_ref()),
            ("oauth.authorize_url", self.oauth.authorize_url.as_ref()),
            ("oauth.token_url", self.oauth.token_url.as_ref()),
            ("oauth.device_url", self.oauth.device_url.as_ref()),
            ("oauth.revoke_url", self.oauth.revoke_url.as_ref()),
            ("api.base_url", self.api.base_url.as_ref()),
            ("token.base_url", self.token.base_url.as_ref()),
            ("identity.url", identity),
        ];
        all.into_iter().filter_map(|(key, url)| Some((key, url?)))
    }

    /// Those of an account's values that become part of an address. Other spellings of one site give the same.
    pub fn site_of(&self, values: &Map<String, Value>) -> BTreeMap<String, String> {
        let used = self.addresses().flat_map(|(_, url)| placeholders(url));
        let sites = self.fields.iter().filter(|field| field.site).map(|field| field.name.as_str());
        let used = used.chain(sites);
        used.filter_map(|placeholder| {
            let field = self.field_for(placeholder)?;
            let text = values.get(&field.name)?.as_str()?;
            Some((placeholder.to_owned(), field.read(placeholder, text).unwrap_or_else(|_| text.to_owned())))
        })
        .collect()
    }

    /// The user says where each account is, so the manifest needs no address.
    fn has_address_for_each_account(&self) -> bool {
        self.token.kind == SecretKind::Address || self.fields.iter().any(|field| field.site)
    }

    /// Whether an account's secret is a password. One that was added names no method.
    pub fn takes_password(&self, method: Option<SignInMethod>) -> bool {
        self.token.kind == SecretKind::Password
            && (method == Some(SignInMethod::Token) || !self.supports(SignInMethod::ClientCredentials))
    }

    pub fn secret_kind(&self, method: Option<SignInMethod>) -> SecretKind {
        match self.token.kind {
            SecretKind::Password if !self.takes_password(method) => SecretKind::Token,
            kind => kind,
        }
    }

    /// The field that fills a placeholder.
    pub(crate) fn field_for(&self, placeholder: &str) -> Option<&FieldRule> {
        self.fields.iter().find(|field| field.name == placeholder || field.group_in(placeholder).is_some())
    }

    /// Whether a field decides where the client's secret is sent.
    pub fn signs_in_at_a_site(&self) -> bool {
        let mut for_signing_in = self.addresses().filter(|(key, _)| key.starts_with("oauth."));
        for_signing_in.any(|(_, url)| placeholders(url).any(|placeholder| self.field_for(placeholder).is_some()))
    }

    pub fn needs_client(&self, method: SignInMethod) -> bool {
        method != SignInMethod::Token && !(method == SignInMethod::Browser && self.token.from_login_flow)
    }

    /// What `gh` calls the server that a personal token is sent to, if it can lend one.
    pub fn gh_host(&self) -> Option<String> {
        let base = self.token.base_url.as_ref().or(self.api.base_url.as_ref());
        let base = url::Url::parse(base.filter(|base| self.token.from_gh && !base.contains('{'))?).ok()?;
        let is_hosted = |site: &&str| *site == "github.com" || site.ends_with(".ghe.com");
        Some(base.authority().strip_prefix("api.").filter(is_hosted).unwrap_or(base.authority()).to_owned())
    }

    pub fn needs_client_secret(&self, method: SignInMethod) -> bool {
        match method {
            SignInMethod::Token => false,
            SignInMethod::Browser => self.oauth.confidential,
            SignInMethod::Device => self.oauth.confidential && !self.oauth.public_device_flow,
            SignInMethod::ClientCredentials => true,
        }
    }
}

impl FieldRule {
    pub fn applies_to(&self, method: SignInMethod) -> bool {
        self.methods.is_empty() || self.methods.contains(&method)
    }

    /// The group and the default in `name.group|default`.
    fn group_in<'a>(&self, placeholder: &'a str) -> Option<(&'a str, &'a str)> {
        placeholder.strip_prefix(&self.name)?.strip_prefix('.')?.split_once('|')
    }

    fn regex(&self) -> Result<regex_lite::Regex, regex_lite::Error> {
        whole_match(&self.pattern)
    }

    /// A value decides where secrets are sent, so it is checked at every use.
    pub fn check(&self, value: &str) -> Result<(), String> {
        self.read(&self.name, value).map(drop)
    }

    /// What stands for a placeholder. For `{name}` that is the pattern's group called `value`, or else all of the text.
    pub(crate) fn read(&self, placeholder: &str, text: &str) -> Result<String, String> {
        let (group, default) = self.group_in(placeholder).unwrap_or(("value", text));
        let found = self.regex().ok().filter(|_| text.len() <= 256).and_then(|regex| regex.captures(text));
        let value = found.map(|groups| groups.name(group).map_or(default, |group| group.as_str()).to_owned());
        value.ok_or_else(|| {
            format!("{} ({}) is missing or not valid. It looks like {}.", self.label, self.name, self.example)
        })
    }
}
