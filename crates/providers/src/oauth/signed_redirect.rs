//! A redirect whose `hmac` parameter signs the others.

use hmac::{Hmac, KeyInit, Mac};
use lanyard_protocol::Secret;
use sha2::Sha256;
use url::form_urlencoded;

/// Whether `hmac` is the hex HMAC-SHA256 of the other parameters, sorted by name and written as a
/// query. Their `timestamp` is not looked at: `state` already proves freshness, with no clock.
pub(super) fn is_signed(query: &str, key: &Secret) -> bool {
    let (signatures, mut signed): (Vec<_>, Vec<_>) =
        form_urlencoded::parse(query.as_bytes()).partition(|(name, _)| name == "hmac");
    let ([(_, signature)], Ok(mac)) = (&signatures[..], Hmac::<Sha256>::new_from_slice(key.expose().as_bytes())) else {
        return false;
    };
    signed.retain(|(name, _)| name != "signature");
    signed.sort();
    let message = form_urlencoded::Serializer::new(String::new()).extend_pairs(signed).finish();
    hex::decode(signature.as_bytes()).is_ok_and(|signature| mac.chain_update(message).verify_slice(&signature).is_ok())
}
