//! From a request's headers to an [`Access`]. The organisation comes from the key alone.

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use lanyard_protocol::{
    APP_ORGANIZATION_HEADER, Ability, ApiError, ApiResult, ErrorCode, Role, Secret, USER_HEADER, clock, text,
};
use lanyard_vault::UserRef;
use sha2::{Digest, Sha256};

use super::{Access, AccessControl, forbidden};
use crate::runtime::{blocking, random};

/// Lets secret scanners and people tell what a stray key is.
const KEY_PREFIX: &str = "lyk_";
const LONGEST_APP_ID: usize = 256;

pub(super) type Hash = [u8; 32];

/// What a request says of its sender. It can be checked again while a stream is open.
#[derive(Clone)]
pub(crate) struct Credentials {
    pub(super) key_hash: Option<Hash>,
    /// The app's organisation and user.
    app_user: Option<(Option<String>, String)>,
    from_socket: bool,
}

pub(super) fn new_key() -> ApiResult<(Secret, Hash)> {
    let key = Secret::new(format!("{KEY_PREFIX}{}", BASE64_URL_SAFE_NO_PAD.encode(&random::bytes::<32>()?[..])));
    let hash = Sha256::digest(key.expose()).into();
    Ok((key, hash))
}

fn unauthorized(message: &str) -> ApiError {
    ApiError::new(ErrorCode::Unauthorized, message)
}

impl Credentials {
    pub(crate) fn read(headers: &HeaderMap, from_socket: bool) -> ApiResult<Self> {
        let hash_of = |value: &axum::http::HeaderValue| {
            let (scheme, key) = value.to_str().ok()?.split_once(' ')?;
            scheme.eq_ignore_ascii_case("bearer").then(|| Sha256::digest(key.trim()).into())
        };
        // A header that cannot be read must not make its sender the socket's owner.
        let key_hash = headers
            .get(AUTHORIZATION)
            .map(|value| hash_of(value).ok_or_else(|| unauthorized("Send the key as `Authorization: Bearer KEY`.")));
        let app_id = |name: &str| {
            let decoded = headers
                .get(name)
                .map(|value| percent_encoding::percent_decode(value.as_bytes()).decode_utf8().map(String::from));
            let checked = decoded.map(|id| id.ok().filter(|id| (1..=LONGEST_APP_ID).contains(&id.len())));
            checked
                .map(|id| {
                    id.ok_or_else(|| {
                        ApiError::invalid(format!(
                            "{name} must be 1 to {LONGEST_APP_ID} bytes of percent-encoded UTF-8."
                        ))
                    })
                })
                .transpose()
        };
        let app_user = match (app_id(APP_ORGANIZATION_HEADER)?, app_id(USER_HEADER)?) {
            (Some(_), None) => {
                return Err(ApiError::invalid(format!("{APP_ORGANIZATION_HEADER} needs {USER_HEADER} beside it.")));
            }
            (organization, user) => user.map(|user| (organization, user)),
        };
        Ok(Self { key_hash: key_hash.transpose()?, app_user, from_socket })
    }
}

impl AccessControl {
    pub(crate) fn authenticate(&self, credentials: &Credentials) -> ApiResult<Access> {
        let access = match credentials.key_hash {
            None if credentials.from_socket => Access::LOCAL,
            None => return Err(unauthorized("This address needs an API key. `lanyard grant create` makes one.")),
            Some(hash) => {
                let key = self.vault.key_with_hash(&hash)?.ok_or_else(|| {
                    unauthorized("This key is unknown, used up or revoked. Get a new one, or pair again.")
                })?;
                if key.view.expires_at.is_some_and(|expiry| expiry <= clock::now()) {
                    return Err(unauthorized("This key has expired. Get a new one."));
                }
                Access { scope: key.scope, role: key.role, key: Some(key), acts_for: None }
            }
        };
        let Some((organization, user)) = &credentials.app_user else { return Ok(access) };
        if !access.has(Ability::ActForUsers) || !access.is_admin() {
            return Err(forbidden("Only an admin's key with the ability act-for-users may name a user."));
        }
        let identity = serde_json::json!([organization, user]).to_string();
        let scope = self.vault.app_user(access.scope, &identity)?.unwrap_or(access.scope.nobody());
        Ok(Access { scope, role: Role::Member, acts_for: Some((identity, text::excerpt(user, 64))), ..access })
    }

    /// Where a new account goes. An app's user comes to exist with their first one.
    pub(crate) fn scope_for_new(&self, access: &Access, shared: bool) -> ApiResult<UserRef> {
        match &access.acts_for {
            _ if access.is_confined() => Err(forbidden("This key is for chosen accounts, so it cannot add one.")),
            _ if shared && !access.reaches(Ability::Manage, access.scope.shared()) => {
                Err(forbidden("Only an admin can add an account for the organisation."))
            }
            _ if shared => Ok(access.scope.shared()),
            Some((identity, name)) if access.scope == access.scope.nobody() => {
                Ok(blocking(|| self.vault.add_app_user(access.scope, identity, name))?)
            }
            _ => Ok(access.scope),
        }
    }
}
