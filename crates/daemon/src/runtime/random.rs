//! Secrets from the system's random source.

use lanyard_protocol::{ApiResult, Secret};
use zeroize::Zeroizing;

use super::error::internal_fault;

/// Thirty-two characters, none of which is easily taken for another.
const LEGIBLE: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";

pub(crate) fn bytes<const N: usize>() -> ApiResult<Zeroizing<[u8; N]>> {
    let mut bytes = Zeroizing::new([0; N]);
    getrandom::fill(&mut *bytes).map_err(|_| internal_fault())?;
    Ok(bytes)
}

pub(crate) fn hex<const BYTES: usize>() -> ApiResult<Secret> {
    Ok(Secret::new(hex::encode(&bytes::<BYTES>()?[..])))
}

/// 120 bits. Its fixed start has each kind of character that a server's policy may demand.
pub(crate) fn password() -> ApiResult<Secret> {
    let mut password = String::with_capacity(32);
    password += "Ly2";
    for group in bytes::<24>()?.chunks(6) {
        password.push('-');
        password.extend(group.iter().map(|byte| char::from(LEGIBLE[usize::from(byte % 32)])));
    }
    Ok(Secret::new(password))
}
