//! Borrowing the login of another program on the daemon's computer. Only its owner may, on the socket.

use lanyard_protocol::{ApiResult, Lender, SignIn, SignInRequest};

use crate::Client;
use crate::routes::{field, segment};

impl Client {
    pub fn lender(&self, provider: &str) -> ApiResult<Option<Lender>> {
        field(self.get(&format!("/api/providers/{}/lender", segment(provider)))?, "lender")
    }

    /// Call it only with the user's consent.
    pub fn borrow_sign_in(&self, request: &SignInRequest) -> ApiResult<SignIn> {
        field(self.post("/api/borrowed-sign-ins", request)?, "signIn")
    }
}
