//! Deleting the app passwords of a login flow that no account holds.

use lanyard_protocol::{Secret, SignInMethod};
use lanyard_providers::Session;
use lanyard_providers::oauth::revoke_app_password;
use lanyard_vault::{Login, Vault};

use super::attempt::Attempt;
use crate::sessions::Sessions;

/// The working app password of an earlier flow that this login replaces. It works only with the login name of its
/// own time, so it is deleted now, and not left for a disconnect.
pub(super) async fn replaced_password(
    vault: &Vault,
    sessions: &Sessions,
    attempt: &Attempt,
    login: &Login,
) -> Option<(Session, Secret)> {
    if !attempt.session.manifest().token.from_login_flow || attempt.method != SignInMethod::Browser {
        return None;
    }
    let key = vault.target_of(attempt.scope, login).ok()??.key;
    let (account, password) = vault.account_with_token(key).ok()?;
    let is_ours = account.method == Some(SignInMethod::Browser) && !account.moved && !account.status.needs_sign_in();
    let password = password.ok()?.filter(|old| is_ours && Some(old) != login.tokens.access_token.as_ref())?;
    Some((sessions.of_account(&account).await.ok()?, password))
}

/// It would otherwise stay valid for ever.
pub(super) async fn discard(session: Session, password: Secret) {
    if let Err(fault) = revoke_app_password(&session, &password).await {
        tracing::warn!("an unused app password could not be deleted: {fault}");
    }
}
