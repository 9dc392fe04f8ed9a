//! The rules for codes and tokens. Only hashes are kept, and the time is always passed in.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// Short, so that a visitor sees a refresh within a minute.
pub const ACCESS_LIFETIME: SignedDuration = SignedDuration::from_secs(60);
const CODE_LIFETIME: SignedDuration = SignedDuration::from_mins(5);
/// Any local program can ask for a grant, so every list has an end. The oldest entry gives way.
const MOST_KEPT: usize = 64;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Grants {
    grants: Vec<Grant>,
    codes: Vec<(Expiring, Consent)>,
}

/// What the user agreed to, and what the app must show to collect it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Consent {
    pub scope: String,
    pub redirect_uri: String,
    pub code_challenge: String,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Grant {
    scope: String,
    refresh: String,
    /// Good until its successor is used, so that a lost reply does not end the grant.
    previous_refresh: Option<String>,
    access: Vec<Expiring>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Expiring {
    hash: String,
    expires_at: Timestamp,
}

impl Expiring {
    fn is_live(&self, hash: &str, now: Timestamp) -> bool {
        self.hash == hash && now < self.expires_at
    }
}

pub struct Tokens {
    pub access: String,
    pub refresh: String,
}

impl Tokens {
    pub fn mint() -> std::io::Result<Self> {
        Ok(Self { access: random("access")?, refresh: random("refresh")? })
    }
}

impl Grants {
    pub fn add_code(&mut self, code: &str, consent: Consent, now: Timestamp) {
        push_bounded(&mut self.codes, (Expiring { hash: hash(code), expires_at: now + CODE_LIFETIME }, consent));
    }

    /// Turns a code into a grant that holds `new`, and gives its scope. Any attempt spends the code.
    pub fn redeem(
        &mut self,
        code: &str,
        redirect_uri: &str,
        verifier: &str,
        new: &Tokens,
        now: Timestamp,
    ) -> Option<String> {
        let code = hash(code);
        let index = self.codes.iter().position(|(issued, _)| issued.is_live(&code, now))?;
        let (_, consent) = self.codes.remove(index);
        if consent.redirect_uri != redirect_uri || consent.code_challenge != hash(verifier) {
            return None;
        }
        let mut grant = Grant { scope: consent.scope, refresh: String::new(), previous_refresh: None, access: vec![] };
        let scope = grant.hold(new, now);
        push_bounded(&mut self.grants, grant);
        Some(scope)
    }

    /// Rotates a grant to `new`, and gives its scope.
    pub fn refresh(&mut self, refresh_token: &str, new: &Tokens, now: Timestamp) -> Option<String> {
        let used = hash(refresh_token);
        let grant = self.grants.iter_mut().find(|grant| grant.refreshes_with(&used))?;
        grant.previous_refresh = Some(used);
        Some(grant.hold(new, now))
    }

    /// The scope of an access token that is good now.
    pub fn scope_of(&self, access_token: &str, now: Timestamp) -> Option<&str> {
        let shown = hash(access_token);
        let grant = self.grants.iter().find(|grant| grant.access.iter().any(|access| access.is_live(&shown, now)))?;
        Some(&grant.scope)
    }

    /// Ends the grant that a token of either kind belongs to.
    pub fn revoke(&mut self, token: &str) {
        let shown = hash(token);
        self.grants
            .retain(|grant| !grant.refreshes_with(&shown) && !grant.access.iter().any(|access| access.hash == shown));
    }

    pub fn revoke_all(&mut self) {
        *self = Self::default();
    }
}

impl Grant {
    fn refreshes_with(&self, hash: &str) -> bool {
        self.refresh == hash || self.previous_refresh.as_deref() == Some(hash)
    }

    fn hold(&mut self, new: &Tokens, now: Timestamp) -> String {
        self.refresh = hash(&new.refresh);
        self.access.retain(|access| now < access.expires_at);
        push_bounded(&mut self.access, Expiring { hash: hash(&new.access), expires_at: now + ACCESS_LIFETIME });
        self.scope.clone()
    }
}

fn push_bounded<T>(list: &mut Vec<T>, entry: T) {
    list.push(entry);
    list.drain(..list.len().saturating_sub(MOST_KEPT));
}

/// Also PKCE's S256 transform (RFC 7636, section 4.2).
pub fn hash(text: &str) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(text))
}

pub fn random(kind: &str) -> std::io::Result<String> {
    let mut bytes = [0; 20];
    getrandom::fill(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()))?;
    Ok(format!("sandbox_{kind}_{}", hex::encode(bytes)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const START: Timestamp = Timestamp::UNIX_EPOCH;

    fn with_code() -> Grants {
        let mut grants = Grants::default();
        let consent = Consent { scope: "profile".into(), redirect_uri: "uri".into(), code_challenge: hash("verifier") };
        grants.add_code("code", consent, START);
        grants
    }

    fn granted() -> (Grants, Tokens) {
        let (mut grants, tokens) = (with_code(), Tokens::mint().unwrap());
        grants.redeem("code", "uri", "verifier", &tokens, START).unwrap();
        (grants, tokens)
    }

    #[test]
    fn the_challenge_is_that_of_rfc_7636() {
        assert_eq!(hash("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"), "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM");
    }

    #[test]
    fn a_code_works_once_in_time_and_with_its_own_proof() {
        let tokens = Tokens::mint().unwrap();
        assert_eq!(granted().0.redeem("code", "uri", "verifier", &tokens, START), None);
        assert_eq!(with_code().redeem("code", "uri", "guess", &tokens, START), None);
        assert_eq!(with_code().redeem("code", "other", "verifier", &tokens, START), None);
        assert_eq!(with_code().redeem("code", "uri", "verifier", &tokens, START + CODE_LIFETIME), None);
    }

    #[test]
    fn an_access_token_lasts_a_minute() {
        let (grants, tokens) = granted();
        assert_eq!(grants.scope_of(&tokens.access, START + SignedDuration::from_secs(59)), Some("profile"));
        assert_eq!(grants.scope_of(&tokens.access, START + SignedDuration::from_secs(60)), None);
        assert_eq!(grants.scope_of(&tokens.refresh, START), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 32, ..ProptestConfig::default() })]

        #[test]
        fn lost_replies_never_end_a_grant_and_superseded_tokens_stay_dead(lost in prop::collection::vec(any::<bool>(), 0..80)) {
            let (mut grants, mut held) = granted();
            let mut spent = Vec::new();
            for is_lost in lost {
                let new = Tokens::mint().unwrap();
                prop_assert!(grants.refresh(&held.refresh, &new, START).is_some());
                if let Some(old) = spent.last() {
                    prop_assert!(grants.refresh(String::as_str(old), &new, START).is_none());
                }
                if !is_lost {
                    spent.push(std::mem::replace(&mut held, new).refresh);
                }
                prop_assert!(grants.grants[0].access.len() <= MOST_KEPT);
            }
        }
    }
}
