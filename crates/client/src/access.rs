//! A method for each route about keys, users and the proxy.

use std::io::Read;

use lanyard_protocol::{
    AccessToken, ApiKey, ApiResult, AuditEntry, AuditQuery, CredentialQuery, IssuedKey, NewGrant, NewPairing,
    Organization, Pairing, Removal, Role, RoleChange, UPSTREAM_HEADER, User,
};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::reply::{parse, read_reply};
use crate::routes::{account_path, field, segment, with_query};
use crate::{Client, NO_BODY, http};

/// What a request line cannot hold. All else in a target goes as it was typed.
const NOT_IN_A_TARGET: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'`').add(b'\\').add(b'^').add(b'{').add(b'}');

/// A provider's reply, through the proxy.
pub struct ProxiedReply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Client {
    /// An error is Lanyard's own. Whatever the provider answers is a reply.
    pub fn proxy(
        &self,
        account: &str,
        method: &str,
        target: &str,
        headers: &[(String, String)],
        body: &[u8],
    ) -> ApiResult<ProxiedReply> {
        let target = Some(target.trim_start_matches('/'))
            .filter(|rest| !rest.is_empty() && !rest.starts_with('?'))
            .map_or(format!("/{}", target.trim_start_matches('/')), str::to_owned);
        let path = account_path(account, &format!("/proxy/{}", utf8_percent_encode(&target, NOT_IN_A_TARGET)));
        let (head, mut reply) = http::exchange(self.connect(http::Wait::ForReply)?, method, &path, headers, body)?;
        if !head.headers.iter().any(|(name, _)| name == UPSTREAM_HEADER) {
            return read_reply(reply).and_then(|_| Err(http::cut_off()));
        }
        let length = head
            .headers
            .iter()
            .find(|(name, _)| name == "content-length")
            .and_then(|(_, length)| length.parse().ok())
            .filter(|_| method != "HEAD");
        let mut body = Vec::new();
        let read = reply.by_ref().take(length.unwrap_or(0)).read_to_end(&mut body);
        if read.ok().map(|count| count as u64) != Some(length.unwrap_or(0)) {
            return Err(http::cut_off());
        }
        Ok(ProxiedReply { status: head.status, headers: head.headers, body })
    }

    pub fn credential(&self, query: &CredentialQuery) -> ApiResult<AccessToken> {
        parse(self.get(&with_query("/api/credential", query)?)?)
    }

    pub fn grants(&self) -> ApiResult<Vec<ApiKey>> {
        field(self.get("/api/grants")?, "grants")
    }

    pub fn create_grant(&self, new: &NewGrant) -> ApiResult<IssuedKey> {
        parse(self.post("/api/grants", new)?)
    }

    /// By its name, or by its id.
    pub fn revoke_grant(&self, name: &str) -> ApiResult<ApiKey> {
        field(self.call("DELETE", &format!("/api/grants/{}", segment(name)), NO_BODY)?, "grant")
    }

    pub fn audit(&self, query: &AuditQuery) -> ApiResult<Vec<AuditEntry>> {
        field(self.get(&with_query("/api/audit", query)?)?, "entries")
    }

    pub fn create_pairing(&self, new: &NewPairing) -> ApiResult<Pairing> {
        parse(self.post("/api/pairings", new)?)
    }

    pub fn users(&self) -> ApiResult<Vec<User>> {
        field(self.get("/api/users")?, "users")
    }

    pub fn add_user(&self, name: &str, role: Role) -> ApiResult<User> {
        field(self.post("/api/users", &User { name: name.to_owned(), role, accounts: 0 })?, "user")
    }

    pub fn set_role(&self, name: &str, role: Role) -> ApiResult<User> {
        field(self.call("PATCH", &format!("/api/users/{}", segment(name)), Some(&RoleChange { role }))?, "user")
    }

    pub fn remove_user(&self, name: &str) -> ApiResult<Removal> {
        parse(self.call("DELETE", &format!("/api/users/{}", segment(name)), NO_BODY)?)
    }

    pub fn organizations(&self) -> ApiResult<Vec<Organization>> {
        field(self.get("/api/organizations")?, "organizations")
    }

    pub fn add_organization(&self, new: &Organization) -> ApiResult<IssuedKey> {
        parse(self.post("/api/organizations", new)?)
    }

    pub fn remove_organization(&self, name: &str) -> ApiResult<Removal> {
        parse(self.call("DELETE", &format!("/api/organizations/{}", segment(name)), NO_BODY)?)
    }
}
