//! A method a route.

use lanyard_protocol::{
    AccessToken, Account, AccountChange, AddAccount, AddAccountWithParts, Added, AgendaEntry, AgendaQuery, ApiError,
    ApiResult, BackupRequest, Check, ChooseParts, DaemonInfo, Disconnect, Disconnected, History, ImportReport,
    ImportRequest, ItemKey, ItemPage, ItemQuery, LogEntry, LogQuery, MailPassword, MirrorChange, MirrorEncryption,
    MoveKey, PastedRedirect, Provider, ResetReport, ResetRequest, RestoreRequest, Rotation, Secret, SignIn,
    SignInRequest, SignInState, Status, SyncReport, TransferReport, UnlockRequest, VaultStatus,
};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::reply::parse;
use crate::{Client, NO_BODY, launch};

impl Client {
    pub fn health(&self) -> ApiResult<DaemonInfo> {
        parse(self.get("/api/health")?)
    }

    pub fn status(&self) -> ApiResult<Status> {
        let status: Status = parse(self.get("/api/status")?)?;
        if status.vault.locked && self.share_session() { parse(self.get("/api/status")?) } else { Ok(status) }
    }

    pub fn doctor(&self) -> ApiResult<Vec<Check>> {
        field(self.get("/api/doctor")?, "checks")
    }

    /// Stops this home's daemon, and rebuilds its database if that is damaged. Gives what was done, a line each.
    pub fn repair(&self) -> ApiResult<Vec<String>> {
        if self.is_daemon_running() {
            Self::passive(self.home().clone()).stop_daemon()?;
        }
        launch::repair(self.home())
    }

    /// Whether a daemon holds this home's data. One that has lost its socket gets a moment to make it again.
    pub fn is_daemon_running(&self) -> bool {
        launch::is_running(self.home())
    }

    /// Returns once the daemon has finished its refreshes and let go of its data.
    pub fn stop_daemon(&self) -> ApiResult<()> {
        self.post("/api/shutdown", &())?;
        launch::wait_until_stopped(self.home())
    }

    pub fn providers(&self) -> ApiResult<Vec<Provider>> {
        field(self.get("/api/providers")?, "providers")
    }

    pub fn provider(&self, id: &str) -> ApiResult<Provider> {
        field(self.get(&format!("/api/providers/{}", segment(id)))?, "provider")
    }

    pub fn accounts(&self) -> ApiResult<Vec<Account>> {
        field(self.get("/api/accounts")?, "accounts")
    }

    pub fn account(&self, name: &str) -> ApiResult<Account> {
        field(self.get(&account_path(name, ""))?, "account")
    }

    pub fn add_account(&self, request: &AddAccount) -> ApiResult<Account> {
        self.add_account_with_warnings(request).map(|added| added.account)
    }

    pub fn add_account_with_warnings(&self, request: &AddAccount) -> ApiResult<Added> {
        parse(self.post("/api/accounts", request)?)
    }

    pub fn add_account_with_parts(&self, request: &AddAccountWithParts) -> ApiResult<Added> {
        self.require_parts_understood(request.sync.as_deref())?;
        parse(self.post("/api/accounts", request)?)
    }

    /// `parts` are ids or labels, or `all`, or `none`. It returns once the items of the other parts are erased.
    pub fn choose_parts(&self, name: &str, parts: &[String]) -> ApiResult<Account> {
        field(self.post(&account_path(name, "/parts"), &ChooseParts { sync: parts.to_vec() })?, "account")
    }

    /// An older daemon would ignore the choice, and copy everything.
    fn require_parts_understood(&self, parts: Option<&[String]>) -> ApiResult<()> {
        if parts.is_some() { self.replace_older_daemon().map(drop) } else { Ok(()) }
    }

    pub fn token(&self, name: &str) -> ApiResult<AccessToken> {
        parse(self.get(&account_path(name, "/token"))?)
    }

    pub fn refresh(&self, name: &str) -> ApiResult<Account> {
        field(self.post(&account_path(name, "/refresh"), &())?, "account")
    }

    /// Tells the daemon that the provider refused the account's token, which it then replaces or checks.
    pub fn report_refused_token(&self, name: &str) -> ApiResult<Account> {
        field(self.post(&account_path(name, "/refresh"), &serde_json::json!({"refused": true}))?, "account")
    }

    pub fn pause(&self, name: &str) -> ApiResult<Account> {
        field(self.post(&account_path(name, "/pause"), &())?, "account")
    }

    pub fn resume(&self, name: &str) -> ApiResult<Account> {
        field(self.post(&account_path(name, "/resume"), &())?, "account")
    }

    pub fn disconnect(&self, name: &str, purge: bool) -> ApiResult<Disconnected> {
        parse(self.post(&account_path(name, "/disconnect"), &Disconnect { purge })?)
    }

    /// Syncs one account and waits for the end.
    pub fn sync(&self, name: &str) -> ApiResult<SyncReport> {
        field(self.post(&account_path(name, "/sync"), &())?, "report")
    }

    /// As [`Client::sync`], but everything is listed again.
    pub fn sync_fully(&self, name: &str) -> ApiResult<SyncReport> {
        field(self.post(&account_path(name, "/sync"), &serde_json::json!({"full": true}))?, "report")
    }

    pub fn change_account(&self, name: &str, change: &AccountChange) -> ApiResult<Account> {
        field(self.post(&account_path(name, "/settings"), change)?, "account")
    }

    pub fn history(&self, name: &str) -> ApiResult<History> {
        parse(self.get(&account_path(name, "/history"))?)
    }

    pub fn agenda(&self, query: &AgendaQuery) -> ApiResult<Vec<AgendaEntry>> {
        field(self.get(&with_query("/api/agenda", query)?)?, "entries")
    }

    /// Starts a sync of every running account, and does not wait.
    pub fn sync_all(&self) -> ApiResult<()> {
        self.post("/api/sync", &()).map(drop)
    }

    pub fn items(&self, query: &ItemQuery) -> ApiResult<ItemPage> {
        parse(self.get(&with_query("/api/items", query)?)?)
    }

    /// The plain text of a mail. `None` for an item that has none.
    pub fn item_text(&self, item: &ItemKey) -> ApiResult<Option<String>> {
        field(self.get(&with_query("/api/items/text", item)?)?, "text")
    }

    /// A token or client-credentials sign-in is over when this returns; the others are waiting.
    pub fn start_sign_in(&self, request: &SignInRequest) -> ApiResult<SignIn> {
        self.require_parts_understood(request.sync.as_deref())?;
        field(self.post("/api/sign-ins", request)?, "signIn")
    }

    /// Waits until the sign-in has connected or failed.
    pub fn wait_for_sign_in(&self, id: &str) -> ApiResult<SignIn> {
        loop {
            let sign_in: SignIn = field(self.get(&sign_in_path(id, "?wait=true"))?, "signIn")?;
            if sign_in.state != SignInState::Waiting {
                return Ok(sign_in);
            }
        }
    }

    /// An address that is not this sign-in's is an error, and leaves the sign-in waiting.
    pub fn paste_redirect(&self, id: &str, url: Secret) -> ApiResult<SignIn> {
        field(self.post(&sign_in_path(id, "/redirect"), &PastedRedirect { url })?, "signIn")
    }

    pub fn cancel_sign_in(&self, id: &str) -> ApiResult<()> {
        self.call("DELETE", &sign_in_path(id, ""), NO_BODY).map(drop)
    }

    /// Connects or repairs the sandbox account, with the daemon in the browser's part.
    pub fn connect_sandbox(&self) -> ApiResult<Account> {
        field(self.post("/api/sandbox/connect", &())?, "account")
    }

    /// Has the sandbox's server revoke its grants, as a provider would.
    pub fn revoke_sandbox(&self) -> ApiResult<()> {
        self.post("/api/sandbox/revoke", &()).map(drop)
    }

    pub fn unlock(&self, request: &UnlockRequest) -> ApiResult<VaultStatus> {
        field(self.post("/api/vault/unlock", request)?, "vault")
    }

    pub fn rotate_keys(&self) -> ApiResult<Rotation> {
        parse(self.post("/api/vault/rotate", &())?)
    }

    pub fn move_key(&self, request: &MoveKey) -> ApiResult<Rotation> {
        parse(self.post("/api/vault/source", request)?)
    }

    /// Erases every secret of a vault whose key is gone for good.
    pub fn reset_vault(&self) -> ApiResult<ResetReport> {
        parse(self.post("/api/vault/reset", &ResetRequest { confirm: true })?)
    }

    pub fn set_mirror_encryption(&self, encrypted: bool) -> ApiResult<MirrorChange> {
        parse(self.post("/api/mirror/encryption", &MirrorEncryption { encrypted })?)
    }

    pub fn backup(&self, request: &BackupRequest) -> ApiResult<TransferReport> {
        parse(self.post("/api/backup", request)?)
    }

    pub fn restore(&self, request: &RestoreRequest) -> ApiResult<TransferReport> {
        parse(self.post("/api/restore", request)?)
    }

    /// Bad rows are no error here: the report names them, and says whether anything was imported.
    pub fn import(&self, request: &ImportRequest) -> ApiResult<ImportReport> {
        parse(self.post("/api/import", request)?)
    }

    pub fn logs(&self, query: &LogQuery) -> ApiResult<Vec<LogEntry>> {
        field(self.get(&with_query("/api/logs", query)?)?, "entries")
    }

    pub fn set_mail_password(&self, password: Option<Secret>) -> ApiResult<()> {
        self.post("/api/alerts/password", &MailPassword { password }).map(drop)
    }

    pub fn send_test_email(&self) -> ApiResult<()> {
        self.post("/api/alerts/test", &()).map(drop)
    }

    pub(crate) fn get(&self, path: &str) -> ApiResult<Value> {
        self.call("GET", path, NO_BODY)
    }

    pub(crate) fn post(&self, path: &str, body: &impl Serialize) -> ApiResult<Value> {
        self.call("POST", path, Some(body))
    }
}

pub(crate) fn field<T: DeserializeOwned>(mut reply: Value, name: &str) -> ApiResult<T> {
    parse(reply.get_mut(name).map(Value::take).unwrap_or_default())
}

pub(crate) fn segment(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

pub(crate) fn account_path(name: &str, rest: &str) -> String {
    format!("/api/accounts/{}{rest}", segment(name))
}

fn sign_in_path(id: &str, rest: &str) -> String {
    format!("/api/sign-ins/{}{rest}", segment(id))
}

pub(crate) fn with_query(path: &str, query: &impl Serialize) -> ApiResult<String> {
    let query = serde_urlencoded::to_string(query).map_err(|error| ApiError::invalid(error.to_string()))?;
    Ok(format!("{path}?{query}"))
}
