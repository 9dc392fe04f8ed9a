//! What an account's row says about its login, in the user's words.

use lanyard_protocol::text::shell_word;
use lanyard_protocol::{AccountStatus, ApiError, ApiResult, ErrorCode, clock};
use lanyard_vault::{AccountRow, EndedBy, Saved};

use crate::runtime::KEEPS_REFUSING;

pub(super) const SIGN_IN_AGAIN: &str = " Reconnect the account.";

/// The error for an account whose status rules out using it.
pub(crate) fn require_running(account: &AccountRow) -> ApiResult<()> {
    let (name, word) = (&account.name, || shell_word(&account.name));
    let (code, message) = match account.status {
        AccountStatus::Active | AccountStatus::Error => return Ok(()),
        AccountStatus::Inactive => (ErrorCode::Paused, format!("{name} is paused. Run `lanyard resume {}`.", word())),
        AccountStatus::Disconnected | AccountStatus::Suspended | AccountStatus::Deleted => {
            (ErrorCode::SignInNeeded, format!("{name} is disconnected. Run `lanyard reconnect {}`.", word()))
        }
        AccountStatus::Expired | AccountStatus::Revoked => {
            let cause = account.last_error.as_deref().unwrap_or_default().trim_end_matches(SIGN_IN_AGAIN);
            (
                ErrorCode::SignInNeeded,
                format!("{name} needs a new sign-in. {cause} Run `lanyard reconnect {}`.", word()),
            )
        }
    };
    Err(ApiError::new(code, message))
}

pub(crate) fn may_need_sign_in(account: &AccountRow) -> bool {
    account.status == AccountStatus::Error
        && account.last_error.as_ref().is_some_and(|error| error.starts_with(KEEPS_REFUSING))
}

pub(crate) fn ended_by_wrong_clock(account: &AccountRow) -> bool {
    account.ended_by == Some(EndedBy::Clock) && account.expires_at.is_some_and(|expiry| expiry > clock::now())
}

/// Who an account is, as far as that is known.
pub(crate) fn whose(account: &AccountRow) -> &str {
    account.label.as_ref().unwrap_or(&account.provider_account_id)
}

/// What saving a login did to an account that was there, beyond giving it new tokens.
pub(crate) fn side_effects(Saved { account, previous, starts_over }: &Saved) -> Vec<String> {
    let (Some(previous), name) = (previous, &account.name) else { return Vec::new() };
    let renamed = (previous.name != *name).then(|| {
        let old = &previous.name;
        format!("This person was already connected as {old}, which is now called {name}. Programs that use the old name will fail; `lanyard set {} --name {}` brings it back.", shell_word(name), shell_word(old))
    });
    let resumed = (previous.status == AccountStatus::Inactive && account.status.is_running())
        .then(|| format!("{name} was paused, and now runs again."));
    let emptied = starts_over.then(|| {
        format!("{name} was another person's login or at another site ({}). That is replaced, and its synced items are removed.", whose(previous))
    });
    [renamed, resumed, emptied].into_iter().flatten().collect()
}

pub(super) fn replaced_meanwhile() -> ApiError {
    ApiError::new(ErrorCode::Conflict, "The account was replaced or removed meanwhile. Try again.")
}
