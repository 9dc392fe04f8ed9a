//! What a provider is, and what its code does: turn a cursor into pages of changes. The engine does the rest.
//!
//! These types share a file because each leads to the next: a provider has a connector, which is given an
//! [`Api`], which has a session, which has the provider. `session`, `oauth` and `api` add their methods.

mod endpoints;
mod memo;

use std::any::Any;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
pub(crate) use endpoints::{Discovery, Endpoints};
use futures_util::future::BoxFuture;
use jiff::Timestamp;
use lanyard_protocol::record::OAuthClient;
use lanyard_protocol::{LogEntry, PartChoice, Secret, SignInMethod};
pub(crate) use memo::Memo;
use serde_json::{Map, Value};
use url::Url;

use crate::manifest::Manifest;
use crate::net::{Reply, Trust};
use crate::webhook::{Delivery, Existing, Greeting, Subscribed, SubscriptionSpec, Verified};
use crate::{Collection, Http, Identity, Outcome, Pacer, Page, PageRequest, ProviderError};

pub struct Provider {
    pub id: String,
    pub manifest: Manifest,
    pub connector: &'static dyn Connector,
    pub can_sync: bool,
    /// Its addresses are of the user's choosing, and not those of a built-in public service.
    pub is_own_server: bool,
    /// Its manifest knows what each scope allows.
    pub knows_permissions: bool,
    pub(crate) trust: Trust,
    pub(crate) discovery: Discovery,
    pub(crate) memo: Memo,
}

/// One account's line to its provider.
#[derive(Clone)]
pub struct Session {
    pub http: Arc<Http>,
    pub provider: Arc<Provider>,
    /// The account's name, for the log. `None` during a first sign-in.
    pub account: Option<String>,
    /// Differs for each account and each of its sign-ins, so that none is given what was remembered for another.
    pub login: Option<String>,
    pub method: Option<SignInMethod>,
    /// The account's metadata, which fills a manifest's placeholders.
    pub values: Map<String, Value>,
    /// What the login was granted. Empty during a sign-in.
    pub scopes: Vec<String>,
    /// What the user has chosen to sync. The rest must not be asked for.
    pub parts: PartChoice,
    /// The last request, unless the log has it as a failure.
    pub last_success: Arc<Mutex<Option<LogEntry>>>,
    /// The deadline of each request.
    pub timeout: Duration,
}

#[async_trait]
pub trait TokenSource: Send + Sync {
    async fn current(&self) -> Outcome<Secret>;
    /// A token to try in place of one that the API refused. It may be the same one.
    async fn replace(&self, refused: &Secret) -> Outcome<Secret>;
}

pub struct Api<'a> {
    pub session: &'a Session,
    pub(crate) tokens: &'a dyn TokenSource,
    pub(crate) purpose: &'static str,
    pub(crate) requests: AtomicU64,
    pub(crate) pacer: Option<&'a Pacer>,
    /// Why a list of collections could not be read.
    pub(crate) unread_lists: Mutex<Vec<String>>,
    pub(crate) kept: tokio::sync::Mutex<Option<Box<dyn Any + Send>>>,
}

pub struct ConsentRequest<'a> {
    pub session: &'a Session,
    pub client: &'a OAuthClient,
    pub scopes: &'a [String],
    pub redirect_uri: &'a str,
    pub authorize_url: &'a Url,
}

#[async_trait]
pub trait Connector: Send + Sync {
    /// The provider's own signals, whatever the status. `None` leaves the reply to its status.
    fn judge(&self, _reply: &Reply) -> Option<ProviderError> {
        None
    }

    /// Who the account is. `None` leaves that to the manifest.
    async fn own_identity(&self, _api: &Api<'_>) -> Outcome<Option<Identity>> {
        Ok(None)
    }

    /// When the token runs out, where the reply that names the account says so.
    fn token_expiry(&self, _reply: &Reply) -> Option<Timestamp> {
        None
    }

    /// For a provider that makes a consent page for each sign-in. Only `state` is added to it.
    async fn consent_page(&self, _request: &ConsentRequest<'_>) -> Outcome<Option<Url>> {
        Ok(None)
    }

    /// Pages are found by number, so that a deletion moves an item to a page that was already read.
    fn numbers_its_pages(&self) -> bool {
        false
    }

    /// Its listings can leave out what is there, so each item that one has missed is looked up.
    fn misses_items(&self) -> bool {
        false
    }

    /// What became of one item. `None` where only a full listing tells.
    async fn look_up(&self, _api: &Api<'_>, _request: &PageRequest<'_>, _item: &str) -> Outcome<Option<Page>> {
        Ok(None)
    }

    /// Its server may offer a connection on which it tells of changes.
    fn can_listen(&self) -> bool {
        false
    }

    /// Waits on that connection, until `renewal` at most, and names the collections that may have changed. The
    /// connection lasts as long as `api`. `None` when the server offers none.
    async fn listen(&self, _api: &Api<'_>, _renewal: BoxFuture<'_, ()>) -> Outcome<Option<Vec<String>>> {
        Ok(None)
    }

    /// `None` for a provider that sends no webhooks that we can use.
    fn webhooks(&self) -> Option<&'static dyn Scheme> {
        None
    }

    /// Every list to sync. The items of a list that is no longer named are removed, unless
    /// [`Api::unless_unread`] has noted that some are not known.
    async fn collections(&self, _api: &Api<'_>) -> Outcome<Vec<Collection>> {
        Ok(Vec::new())
    }

    async fn fetch(&self, _api: &Api<'_>, _request: &PageRequest<'_>) -> Outcome<Page> {
        Err(ProviderError::setup("This provider has nothing to sync."))
    }
}

/// For a provider that is only a manifest.
pub(crate) struct NoConnector;

impl Connector for NoConnector {}

#[async_trait]
pub trait Scheme: Send + Sync {
    /// Its segment in `/api/webhooks/{provider}`.
    fn path(&self) -> &'static str;

    /// Where to paste the URL and find the secret, for a subscription that is made by hand.
    fn instructions(&self) -> &'static str;

    /// Some providers suspend a hook that answers 401.
    fn refusal_status(&self) -> u16 {
        401
    }

    /// A subscription that is made by hand gets its secret from a greeting.
    fn greets_with_secret(&self) -> bool {
        false
    }

    fn greeting(&self, _delivery: &Delivery<'_>) -> Option<Greeting> {
        None
    }

    /// Checks the raw bytes in constant time. The error says what is wrong, and quotes nothing.
    fn verify(&self, delivery: &Delivery<'_>, secret: &Secret) -> Result<Verified, &'static str>;

    /// What to subscribe to unasked: each calendar, folder or workspace, by a stable name.
    async fn targets(&self, _api: &Api<'_>) -> Outcome<Vec<String>> {
        Ok(Vec::new())
    }

    /// The hooks with the wish's URL, where the provider can list them.
    async fn existing(&self, _api: &Api<'_>, _wish: &SubscriptionSpec<'_>) -> Outcome<Vec<Existing>> {
        Ok(Vec::new())
    }

    /// An earlier attempt that a crash cut off may have left a hook with the same URL.
    async fn subscribe(&self, _api: &Api<'_>, _wish: &SubscriptionSpec<'_>) -> Outcome<Subscribed> {
        Err(ProviderError::setup("This provider's webhooks are made by hand. Add one with --secret-stdin."))
    }

    /// Extends one that expires, or makes sure of one that does not. `None` when it has lapsed.
    async fn renew(&self, api: &Api<'_>, wish: &SubscriptionSpec<'_>, remote: &Value) -> Outcome<Option<Subscribed>> {
        if_live(self, api, wish, remote).await
    }

    /// One that is already gone is no failure.
    async fn unsubscribe(&self, _api: &Api<'_>, _remote: &Value) -> Outcome<()> {
        Ok(())
    }
}

/// A suspended hook counts as lapsed, so that it is made again and a sync fills the gap.
pub(crate) async fn if_live(
    scheme: &(impl Scheme + ?Sized),
    api: &Api<'_>,
    wish: &SubscriptionSpec<'_>,
    remote: &Value,
) -> Outcome<Option<Subscribed>> {
    let found = scheme.existing(api, wish).await?.into_iter().find(|hook| hook.is_live && hook.remote == *remote);
    Ok(found.map(|hook| Subscribed::lasting(hook.remote)))
}

/// Removes the hooks that have our URL. A lack of rights is left to the call that makes the new one.
pub(crate) async fn remove_leftovers(scheme: &impl Scheme, api: &Api<'_>, wish: &SubscriptionSpec<'_>) -> Outcome<()> {
    let leftovers = match scheme.existing(api, wish).await {
        Err(fault) if !fault.is_passing() => Vec::new(),
        listed => listed?,
    };
    for hook in leftovers {
        scheme.unsubscribe(api, &hook.remote).await?;
    }
    Ok(())
}
