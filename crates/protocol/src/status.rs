use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// The reply to `GET /api/health`. It is answered whatever state the vault is in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct DaemonInfo {
    pub version: String,
    pub protocol: u32,
    pub pid: u32,
}

impl DaemonInfo {
    /// Than the program that asks.
    pub fn is_older(&self) -> bool {
        let numbers =
            |version: &str| version.split(['.', '-']).map_while(|part| part.parse().ok()).collect::<Vec<u32>>();
        (self.protocol, numbers(&self.version)) < (crate::PROTOCOL_VERSION, numbers(env!("CARGO_PKG_VERSION")))
    }
}

/// What a daemon needs of the user's session, and lacks when cron or a service manager has started it.
pub const SESSION_VARIABLES: [&str; 17] = [
    "DBUS_SESSION_BUS_ADDRESS",
    "XDG_RUNTIME_DIR",
    "XDG_CURRENT_DESKTOP",
    "XDG_DATA_DIRS",
    "DISPLAY",
    "WAYLAND_DISPLAY",
    "XAUTHORITY",
    "BROWSER",
    "PATH",
    "HTTPS_PROXY",
    "https_proxy",
    "ALL_PROXY",
    "all_proxy",
    "NO_PROXY",
    "no_proxy",
    "SSL_CERT_FILE",
    "SSL_CERT_DIR",
];

/// The body of `POST /api/restart`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct RestartRequest {
    /// The caller's session variables, which the daemon takes over where it lacks them.
    pub session: std::collections::BTreeMap<String, crate::Secret>,
    /// Refuse, unless the caller has a session bus and the daemon has none.
    pub only_to_join_session: bool,
}

crate::word_enum! {
    /// The one thing that the tray icon shows.
    Health {
        Fine = "fine",
        Syncing = "syncing",
        Offline = "offline",
        Attention = "attention",
        Locked = "locked",
    }
}

crate::word_enum! {
    /// Where the master key comes from.
    KeySource {
        Keychain = "keychain",
        Environment = "environment",
        File = "file",
        Passphrase = "passphrase",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct VaultStatus {
    pub locked: bool,
    /// Why it is locked, and the next step.
    pub reason: Option<String>,
    /// Null until the vault has a key.
    pub key_source: Option<KeySource>,
    /// The data key in use, and when it was made. Null while locked.
    pub key_version: Option<u32>,
    pub key_created_at: Option<jiff::Timestamp>,
    /// The key is missing or wrong, or is a passphrase. Otherwise it is only out of reach, and a reset is no cure.
    #[serde(default)]
    pub key_may_be_lost: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Status {
    pub health: Health,
    /// The health as one short sentence.
    pub summary: String,
    pub daemon: DaemonInfo,
    pub vault: VaultStatus,
    #[serde(default)]
    pub mirror: crate::MirrorStatus,
    pub account_count: u32,
    /// No account is running, so there is nothing to be well.
    #[serde(default)]
    pub is_idle: bool,
    /// The names of the accounts that need the user.
    pub needs_attention: Vec<String>,
    /// Faults in the config and in manifests, each with file, line and cause.
    pub problems: Vec<String>,
}

crate::word_enum! {
    Verdict {
        Pass = "pass",
        Warn = "warn",
        Fail = "fail",
    }
}

/// One finding of `GET /api/doctor`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Check {
    pub name: String,
    pub verdict: Verdict,
    pub detail: String,
    pub remedy: Option<String>,
}
