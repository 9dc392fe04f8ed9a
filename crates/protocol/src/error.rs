use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

crate::word_enum! {
    /// What went wrong, for programs. Codes are only ever added.
    ErrorCode {
        InvalidRequest = "invalid_request",
        /// No key, or one that is unknown, expired or revoked.
        Unauthorized = "unauthorized",
        Forbidden = "forbidden",
        RateLimited = "rate_limited",
        /// The request's body did not arrive in time.
        Timeout = "timeout",
        NotFound = "not_found",
        Conflict = "conflict",
        TooLarge = "too_large",
        /// The account is paused; resuming it is the way out.
        Paused = "paused",
        /// Only a new sign-in helps.
        SignInNeeded = "sign_in_needed",
        /// A sign-in was denied, cancelled or timed out.
        SignInFailed = "sign_in_failed",
        VaultLocked = "vault_locked",
        /// The provider is out of reach or asks us to wait. Trying later may help.
        ProviderUnreachable = "provider_unreachable",
        /// The provider, its manifest or the registered app is set up wrongly.
        ProviderSetup = "provider_setup",
        SyncFailed = "sync_failed",
        /// A self-hosted service answered, and would not do it.
        ServiceRefused = "service_refused",
        Storage = "storage",
        /// Made by clients, when they get no answer.
        DaemonUnreachable = "daemon_unreachable",
        Internal = "internal",
    }
}

impl ErrorCode {
    pub const fn exit_code(self) -> u8 {
        match self {
            Self::SignInNeeded => 3,
            Self::VaultLocked => 4,
            Self::ProviderUnreachable | Self::RateLimited => 5,
            _ => 1,
        }
    }

    pub const fn http_status(self) -> u16 {
        match self {
            Self::InvalidRequest | Self::SignInFailed => 400,
            Self::Unauthorized => 401,
            Self::Forbidden => 403,
            Self::NotFound => 404,
            Self::Timeout => 408,
            Self::RateLimited => 429,
            Self::Conflict | Self::Paused | Self::SignInNeeded => 409,
            Self::TooLarge => 413,
            Self::ProviderSetup => 422,
            Self::VaultLocked => 423,
            Self::Storage | Self::Internal => 500,
            Self::ProviderUnreachable | Self::SyncFailed | Self::ServiceRefused => 502,
            Self::DaemonUnreachable => 503,
        }
    }
}

/// The `error` of a reply whose `ok` is false. The message names the cause and the next step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, TS)]
pub struct ApiError {
    pub code: ErrorCode,
    pub message: String,
}

impl ApiError {
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorCode::InvalidRequest, message)
    }
}

impl fmt::Display for ApiError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for ApiError {}

pub type ApiResult<T> = Result<T, ApiError>;
