//! Calling a provider's API for a program that never holds the token.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use derive_new::new;
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::proxy_header::{self, Fate};
use lanyard_protocol::{Ability, ApiError, ApiResult, CredentialQuery, ErrorCode, clock};
use lanyard_providers::{Api, RelayRequest, Relayed};
use lanyard_vault::{AccountKey, AccountRow, Vault};
use parking_lot::Mutex;
use url::Url;

use crate::access::{Access, AccessControl, forbidden};
use crate::runtime::later;
use crate::sessions::Sessions;
use crate::sync::Syncer;
use crate::tokens::{AccountTokens, TokenManager, require_running};

/// A wait up to this long is sat out for the caller.
const SHORT_WAIT: Duration = Duration::from_secs(5);
/// For a rate limit that names no wait.
const USUAL_WAIT: Duration = Duration::from_secs(10);
/// Some APIs take one of these in the query as the real method.
const METHOD_PARAMETERS: [&str; 5] = ["method", "httpmethod", "xhttpmethod", "xhttpmethodoverride", "xmethodoverride"];

pub(crate) enum Proxied {
    Reply(Relayed),
    /// The provider has told us to stay away for this long, so nothing was sent.
    Barred(Duration),
}

fn overrides_method(target: &str) -> bool {
    let query = target.split_once('?').map_or("", |(_, query)| query);
    url::form_urlencoded::parse(query.as_bytes())
        .any(|(name, _)| METHOD_PARAMETERS.contains(&name.to_lowercase().replace(['_', '-', '$'], "").as_str()))
}

#[derive(new)]
pub(crate) struct ApiProxy {
    vault: Arc<Vault>,
    access_control: Arc<AccessControl>,
    sessions: Arc<Sessions>,
    tokens: Arc<TokenManager>,
    syncer: Arc<Syncer>,
    /// The login that the provider has told to wait, and until when.
    #[new(default)]
    bars: Mutex<HashMap<AccountKey, (Timestamp, Timestamp)>>,
}

impl ApiProxy {
    pub(crate) async fn relay(
        &self,
        access: &Access,
        account: &AccountRow,
        request: &RelayRequest,
    ) -> ApiResult<Proxied> {
        require_running(account)?;
        if overrides_method(&request.target) && !access.may(Ability::ProxyWrite, account.key) {
            return Err(forbidden("A parameter that sets the method needs the ability proxy-write."));
        }
        let (session, tokens) = (self.sessions.of_account(account).await?, AccountTokens::new(&self.tokens, account));
        for name in request.headers.keys() {
            if let Fate::Refused(reason) = session.header_fate(name.as_str()) {
                return Err(forbidden(proxy_header::refusal(name.as_str(), reason)));
            }
        }
        let mut may_wait = true;
        loop {
            match self.stated_wait(account) {
                Some(wait) if wait > SHORT_WAIT => return Ok(Proxied::Barred(wait)),
                wait => tokio::time::sleep(wait.unwrap_or_default()).await,
            }
            let relayed = Api::new(&session, &tokens, "proxy").relay(request).await;
            self.tokens.note_use(account);
            // One endpoint's 401 does not end a login: the caller chose it. Sync has that say.
            require_running(&self.vault.account(account.key)?)?;
            let relayed = relayed?.ok_or_else(|| {
                forbidden(format!(
                    "That address is not the API of {}, so the token is not sent there.",
                    session.manifest().name
                ))
            })?;
            let Some(wait) = relayed.throttle().map(|wait| wait.unwrap_or(USUAL_WAIT)) else {
                return Ok(Proxied::Reply(relayed));
            };
            let until = later(clock::now(), SignedDuration::from_secs_f64(wait.as_secs_f64()));
            self.bars.lock().insert(account.key, (account.granted_at, until));
            if wait > SHORT_WAIT
                || !std::mem::take(&mut may_wait)
                || (relayed.status < 400 && !request.method.is_safe())
            {
                return Ok(Proxied::Reply(relayed));
            }
        }
    }

    /// What is left of a wait that the provider stated, to the proxy or to a sync.
    fn stated_wait(&self, account: &AccountRow) -> Option<Duration> {
        let own = self
            .bars
            .lock()
            .get(&account.key)
            .filter(|(login, _)| *login == account.granted_at)
            .map(|(_, until)| *until);
        own.max(self.syncer.barred_until(account))?.duration_since(clock::now()).try_into().ok()
    }

    /// The one account whose own host this is. A token is never offered to any other.
    pub(crate) async fn account_at(&self, access: &Access, query: &CredentialQuery) -> ApiResult<Arc<AccountRow>> {
        let origin =
            Url::parse(&query.origin).map_err(|_| ApiError::invalid("origin must be like https://example.com."))?;
        let candidates = match &query.account {
            Some(name) => vec![self.access_control.find_visible(access, name)?],
            None => self
                .access_control
                .visible_accounts(access, Ability::Token)?
                .into_iter()
                .filter(|account| account.has_access_token || account.has_refresh_token)
                .map(Arc::new)
                .collect(),
        };
        let mut there = Vec::new();
        for account in candidates {
            if self.sessions.of_account(&account).await.is_ok_and(|session| session.is_own_origin(&origin)) {
                there.push(account);
            }
        }
        // Git passes on the user name of an address such as https://work@host/. Only a name that fits chooses.
        let user = percent_encoding::percent_decode_str(origin.username()).decode_utf8_lossy().to_lowercase();
        let is_named = |account: &Arc<AccountRow>| account.name.to_lowercase() == user;
        let is_labelled =
            |account: &Arc<AccountRow>| account.label.as_ref().is_some_and(|label| label.to_lowercase() == user);
        if there.iter().any(is_named) {
            there.retain(is_named);
        } else if there.iter().any(is_labelled) {
            there.retain(is_labelled);
        }
        if there.len() > 1 {
            let names: Vec<&str> = there.iter().take(10).map(|account| account.name.as_str()).collect();
            return Err(ApiError::new(
                ErrorCode::Conflict,
                format!(
                    "Several accounts are at that host. Name one, with --account or as the user in the address: {}.",
                    names.join(", ")
                ),
            ));
        }
        there.pop().ok_or_else(|| {
            ApiError::new(ErrorCode::NotFound, "That is not the host of such an account, so no token is given for it.")
        })
    }
}
