//! A token that is `gh`'s. When it stops working, `gh` may have its successor.

use lanyard_protocol::record::Tokens;
use lanyard_protocol::{Secret, clock};
use lanyard_providers::{Api, FaultKind, FixedToken, Outcome, ProviderError, Session};
use lanyard_vault::{AccountRow, UserRef};

use super::gh::Gh;
use super::status::whose;

/// The owner's consent holds until the account is paused or disconnected, or gets another login.
pub(super) fn may_borrow(account: &AccountRow) -> bool {
    let is_wanted = account.status.is_running() || account.ended_by.is_some();
    account.borrowed && account.identified && account.key.scope() == UserRef::OWNER && is_wanted
}

/// `gh`'s token, if that is a new one of the same person.
pub(super) async fn successor(
    session: &Session,
    account: &AccountRow,
    stored: Option<Secret>,
) -> Outcome<Option<Tokens>> {
    let refused = |cause: String| {
        let message = format!("The token that was borrowed from gh no longer works. {cause}");
        ProviderError::new(FaultKind::Unauthorized, message)
    };
    let gh = Gh::find(session.manifest()).map_err(refused)?;
    let lent = FixedToken(gh.token(account.label.as_deref()).await.map_err(refused)?);
    if stored.as_ref() == Some(&lent.0) {
        return Ok(None);
    }
    let Some(person) = session.provider.connector.identify(&Api::new(session, &lent, "identity")).await? else {
        return Ok(None);
    };
    if person.id != account.provider_account_id {
        let other = person.label.unwrap_or(person.id);
        return Err(refused(format!("gh is now signed in as {other}, and not as {}.", whose(account))));
    }
    let (issued_at, expires_at) = (clock::now(), person.token_expires_at);
    Ok(Some(Tokens { access_token: Some(lent.0), issued_at, expires_at, ..Tokens::default() }))
}
