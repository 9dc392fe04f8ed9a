//! The checks that schemes are made of. Each comparison takes constant time.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use jiff::{SignedDuration, Timestamp};
use lanyard_protocol::Secret;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::Delivery;

/// The error goes to the sender, and quotes nothing.
pub(crate) type Proof = Result<(), &'static str>;

pub(crate) const UNSIGNED: &str = "The signature is missing.";
pub(crate) const WRONG_SIGNATURE: &str = "The signature is wrong.";
pub(crate) const UNDATED: &str = "The timestamp is missing or unreadable.";
pub(crate) const STALE: &str = "The timestamp is too far from the receiver's clock.";
pub(crate) const FIVE_MINUTES: SignedDuration = SignedDuration::from_mins(5);

/// How a signature is written.
#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    /// After this prefix.
    Hex(&'static str),
    Base64,
    Base64Url,
}

impl Encoding {
    pub(crate) fn decode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Hex(prefix) => hex::decode(text.strip_prefix(prefix)?).ok(),
            Self::Base64 => BASE64_STANDARD.decode(text).ok(),
            Self::Base64Url => BASE64_URL_SAFE_NO_PAD.decode(text).ok(),
        }
    }
}

/// Whether one of `signatures` is the HMAC-SHA256 of `parts`, joined.
pub(crate) fn signed<'a>(
    key: &[u8],
    parts: &[&[u8]],
    encoding: Encoding,
    signatures: impl IntoIterator<Item = &'a str>,
) -> Proof {
    let mut signatures = signatures.into_iter().peekable();
    signatures.peek().ok_or(UNSIGNED)?;
    // Anyone can sign with an empty key.
    let mac = Hmac::<Sha256>::new_from_slice(key).ok().filter(|_| !key.is_empty()).ok_or(WRONG_SIGNATURE)?;
    let expected = parts.iter().fold(mac, Mac::chain_update).finalize().into_bytes();
    let mut offered = signatures.filter_map(|signature| encoding.decode(signature));
    offered.any(|signature| expected[..].ct_eq(&signature).into()).then_some(()).ok_or(WRONG_SIGNATURE)
}

/// The usual scheme: a header holds the HMAC-SHA256 of the body.
pub(crate) fn body_signed(delivery: &Delivery<'_>, secret: &Secret, header: &str, encoding: Encoding) -> Proof {
    signed(secret.expose().as_bytes(), &[delivery.body], encoding, delivery.header(header))
}

/// Compares hashes, so that not even the secret's length shows.
pub(crate) fn is_secret(offered: &str, secret: &Secret) -> bool {
    !offered.is_empty() && Sha256::digest(offered)[..].ct_eq(&Sha256::digest(secret.expose())[..]).into()
}

/// Whether a signed time is within `window` of now, either way.
pub(crate) fn fresh(delivery: &Delivery<'_>, sent: Option<Timestamp>, window: SignedDuration) -> Proof {
    (delivery.now.duration_since(sent.ok_or(UNDATED)?).abs() <= window).then_some(()).ok_or(STALE)
}

pub(crate) fn unix_seconds(text: &str) -> Option<Timestamp> {
    Timestamp::from_second(text.parse().ok()?).ok()
}
