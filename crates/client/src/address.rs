//! The route that looks an address up.

use lanyard_protocol::{AddressQuery, ApiResult, Discovery, Secret};

use crate::Client;
use crate::routes::field;

impl Client {
    /// The ways to connect an email address or a link. Nothing is signed in to.
    pub fn discover(&self, address: Secret) -> ApiResult<Discovery> {
        field(self.post("/api/discover", &AddressQuery { address })?, "discovery")
    }
}
