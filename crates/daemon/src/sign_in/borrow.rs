//! Signing in with `gh`'s token. That login is the host owner's, so only they get here, on the socket.

use std::sync::Arc;

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Lender, SignInMethod, SignInRequest};
use lanyard_vault::UserRef;

use super::SignIns;
use super::attempt::Attempt;
use super::pending::Pending;
use crate::tokens::Gh;

impl SignIns {
    /// It only looks for the program, which is not run before the user has agreed.
    pub(crate) fn lender(&self, provider: &str) -> Option<Lender> {
        let gh = Gh::find(&self.settings.current().usable(provider)?.manifest).ok()?;
        Some(Lender { program: "gh".into(), host: gh.host })
    }

    pub(crate) async fn borrow(self: &Arc<Self>, request: SignInRequest) -> ApiResult<Arc<Pending>> {
        let (provider, account) = self.subject(UserRef::OWNER, &request)?;
        if request.shared == Some(true) || account.as_ref().is_some_and(|it| it.key.scope() != UserRef::OWNER) {
            let message = "gh's login is your own, so it is lent only to an account of your own. Use a personal token.";
            return Err(ApiError::new(ErrorCode::Forbidden, message));
        }
        let gh = Gh::find(&provider.manifest)
            .map_err(|cause| ApiError::new(ErrorCode::ProviderSetup, format!("{cause} Sign in another way.")))?;
        let token = gh.token(account.as_ref().and_then(|account| account.label.as_deref())).await;
        let token = token.map_err(|cause| ApiError::new(ErrorCode::SignInFailed, cause))?;
        let request = SignInRequest { method: Some(SignInMethod::Token), token: Some(token), ..request };
        self.begin(Attempt { is_borrowed: true, ..self.prepare(UserRef::OWNER, request).await? }).await
    }
}
