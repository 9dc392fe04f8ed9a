//! Making and revoking keys: grants for programs, and pairings for devices.

use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::{
    Ability, ApiError, ApiKey, ApiResult, ErrorCode, IssuedKey, KeyKind, NewDevice, NewGrant, NewPairing, Pairing,
    Role, Secret, clock, text,
};
use lanyard_vault::{AccountKey, ApiKeyRow, NewKey, UserRef};

use super::authenticate::new_key;
use super::{Access, AccessControl, forbidden};
use crate::input::check_name;
use crate::runtime::{blocking, internal_fault, later};

const USUAL_LIFE_SECONDS: u32 = 90 * 24 * 3600;
const PAIRING_LIFE: SignedDuration = SignedDuration::from_mins(10);
const MOST_KEYS: usize = 1_000;

/// What a new key is to allow.
pub(super) struct Terms<'a> {
    pub name: &'a str,
    pub kind: KeyKind,
    pub abilities: &'a [Ability],
    pub accounts: Option<&'a [AccountKey]>,
    pub expires_at: Option<Timestamp>,
}

impl Access {
    /// An admin answers for those below them.
    fn oversees(&self, key: &ApiKeyRow) -> bool {
        key.scope == self.scope || (self.is_admin() && self.role > key.role)
    }
}

impl AccessControl {
    pub(crate) fn create_api_key(&self, access: &Access, new: &NewGrant) -> ApiResult<IssuedKey> {
        check_name(&new.name)?;
        let (scope, role) = self.key_holder(access, new.user.as_deref())?;
        let has = |ability| new.abilities.contains(&ability);
        let refusal = match (new.all_accounts, new.accounts.is_empty()) {
            _ if new.abilities.is_empty() => Some("A grant needs at least one ability."),
            (true, false) | (false, true) => Some("Name the grant's accounts, or give it all of them, but not both."),
            (false, _) if has(Ability::Administer) || has(Ability::ActForUsers) => {
                Some("administer and act-for-users cannot be limited to chosen accounts. Give it all.")
            }
            _ => None,
        };
        refusal.map_or(Ok(()), |refusal| Err(ApiError::invalid(refusal)))?;
        if has(Ability::ActForUsers) && role < Role::Admin {
            return Err(forbidden("Only an admin's key can act for users."));
        }

        let holder = Access { scope, role, ..Access::LOCAL };
        let chosen = new.accounts.iter().map(|name| {
            let account = self.find_visible(&holder, name)?;
            // The refresh token is reached by whoever reaches the access token.
            let beyond = |ability: &&Ability| {
                !holder.may(if **ability == Ability::RefreshToken { Ability::Token } else { **ability }, account.key)
            };
            match new.abilities.iter().find(beyond) {
                Some(ability) => Err(forbidden(format!(
                    "The key's user does not have {ability} on {}, so the key cannot.",
                    account.name
                ))),
                None => Ok(account.key),
            }
        });
        let chosen: Vec<AccountKey> = chosen.collect::<ApiResult<_>>()?;
        let life = Some(new.expires_in_seconds.unwrap_or(USUAL_LIFE_SECONDS)).filter(|seconds| *seconds > 0);
        let abilities: Vec<Ability> = Ability::ALL.iter().copied().filter(|ability| has(*ability)).collect();
        let terms = Terms {
            name: &new.name,
            kind: KeyKind::Grant,
            abilities: &abilities,
            accounts: (!new.all_accounts).then_some(&chosen),
            expires_at: life.map(|seconds| later(clock::now(), SignedDuration::from_secs(seconds.into()))),
        };
        self.issue_key(access, scope, terms)
    }

    /// The user that a new key is for. A key for someone else opens their personal accounts, so an
    /// admin can make one only for a newcomer who has neither accounts nor keys.
    fn key_holder(&self, access: &Access, user: Option<&str>) -> ApiResult<(UserRef, Role)> {
        let Some(name) = user else { return Ok((access.scope, access.role)) };
        let (scope, user) = self.find_user(access, name)?;
        if scope == access.scope || access.key.is_none() {
            return Ok((scope, user.role));
        }
        if !access.is_admin() || access.role <= user.role {
            return Err(forbidden("Only someone of a higher role can make a key for another user."));
        }
        if user.accounts > 0
            || self.vault.api_keys(scope)?.iter().any(|key| key.scope == scope && key.view.kind != KeyKind::Pairing)
        {
            return Err(forbidden(format!(
                "{} already uses Lanyard. They make their own keys; the computer's owner can replace a lost one.",
                user.name
            )));
        }
        Ok((scope, user.role))
    }

    pub(super) fn issue_key(&self, access: &Access, scope: UserRef, terms: Terms<'_>) -> ApiResult<IssuedKey> {
        if blocking(|| self.vault.api_keys(scope))?.iter().filter(|key| key.scope == scope).count() >= MOST_KEYS {
            return Err(ApiError::new(
                ErrorCode::Conflict,
                format!("A user can have {MOST_KEYS} keys. Revoke some first."),
            ));
        }
        // A key cannot outlive itself through one that it makes.
        let parent = access.key.as_ref().filter(|parent| parent.scope == scope);
        let expires_at = terms.expires_at.into_iter().chain(parent.and_then(|parent| parent.view.expires_at)).min();
        let (key, hash) = new_key()?;
        let Terms { name, kind, abilities, accounts, .. } = terms;
        let new = NewKey {
            scope,
            parent: parent.map(|parent| parent.id),
            made_by: Some(access.scope).filter(|maker| *maker != scope && maker.same_organization(scope)),
            name,
            kind,
            hash: &hash,
            abilities,
            accounts,
            expires_at,
        };
        let grant = blocking(|| self.vault.add_key(&new))?.view;
        self.events.reload_clients();
        Ok(IssuedKey { key, grant, url: None, fingerprint: None })
    }

    pub(crate) fn api_keys(&self, access: &Access) -> ApiResult<Vec<ApiKey>> {
        Ok(blocking(|| self.vault.api_keys(access.scope))?
            .into_iter()
            .filter(|key| access.oversees(key))
            .map(|key| key.view)
            .collect())
    }

    /// By its id, or by its name among the caller's own.
    pub(crate) fn revoke_api_key(&self, access: &Access, name: &str) -> ApiResult<ApiKey> {
        let keys = blocking(|| self.vault.api_keys(access.scope))?;
        let by_name = || keys.iter().find(|key| key.scope == access.scope && key.view.name.eq_ignore_ascii_case(name));
        let key = keys.iter().find(|key| key.view.id == name).or_else(by_name).ok_or_else(|| {
            ApiError::new(
                ErrorCode::NotFound,
                format!(
                    "You have no key called {}. `lanyard grant list` shows names and ids.",
                    text::excerpt(name, 64)
                ),
            )
        })?;
        if !access.oversees(key) {
            return Err(forbidden("That key is another user's."));
        }
        self.revoke_key(key).map(|()| key.view.clone())
    }

    pub(crate) fn revoke_key(&self, key: &ApiKeyRow) -> ApiResult<()> {
        blocking(|| self.vault.delete_key(key))?;
        self.events.reload_clients();
        Ok(())
    }

    /// For a device that is to reach the daemon at `address`, and meet the certificate with `fingerprint` there.
    pub(crate) fn create_pairing(
        &self,
        access: &Access,
        new: &NewPairing,
        (address, fingerprint): (String, String),
    ) -> ApiResult<Pairing> {
        let (scope, _) = self.key_holder(access, new.user.as_deref())?;
        let (name, expires_at) = (format!("pairing-{:08x}", fastrand::u32(..)), later(clock::now(), PAIRING_LIFE));
        let terms =
            Terms { name: &name, kind: KeyKind::Pairing, abilities: &[], accounts: None, expires_at: Some(expires_at) };
        let once = self.issue_key(access, scope, terms)?.key;
        Ok(Pairing {
            code: Secret::new(format!("lanyard://{address}/{}/{fingerprint}", once.expose())),
            fingerprint,
            expires_at,
        })
    }

    pub(crate) fn redeem_pairing(&self, access: &Access, device: &NewDevice) -> ApiResult<IssuedKey> {
        check_name(&device.name)?;
        let (code, (key, hash)) = (access.key.as_ref().ok_or_else(internal_fault)?, new_key()?);
        let redeemed = blocking(|| self.vault.redeem_pairing(code, &device.name, &hash))?;
        let grant = redeemed
            .ok_or_else(|| {
                ApiError::new(ErrorCode::Unauthorized, "This code is used up. Get a new one with `lanyard pair`.")
            })?
            .view;
        tracing::info!("the device {} of {} is paired", grant.name, grant.user);
        self.events.reload_clients();
        Ok(IssuedKey { key, grant, url: None, fingerprint: None })
    }
}
