//! The two ways in which Node servers commonly encrypt tokens with AES-256-GCM, and Better Auth's.

use std::collections::HashMap;

use aes_gcm::AesGcm;
use aes_gcm::aead::consts::{U12, U16, U32};
use aes_gcm::aead::{Aead, KeyInit};
use aes_gcm::aes::Aes256;
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use lanyard_protocol::Secret;
use lanyard_providers::oauth::word_in;
use parking_lot::Mutex;
use serde_json::Value;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

type Key = Zeroizing<[u8; 32]>;

const WRONG_KEY: &str = "does not decrypt: ENCRYPTION_KEY is not its key, or the value is damaged";

/// The source's `ENCRYPTION_KEY`. Errors are the end of a sentence about a column.
pub(super) struct SourceKey {
    text: Option<Secret>,
    by_salt: Mutex<HashMap<Vec<u8>, Key>>,
}

/// Whether a value has the shape `iv:authTag:ciphertext`, whatever its column is called.
pub(super) fn looks_encrypted(value: &str) -> bool {
    let is_hex = |part: &str| part.bytes().all(|byte| byte.is_ascii_hexdigit());
    matches!(value.split(':').collect::<Vec<_>>()[..], [iv, tag, _] if iv.len() >= 24 && tag.len() == 32 && is_hex(iv) && is_hex(tag))
}

/// A nonce of 24 bytes, a tag of 16, and something between them.
const SHORTEST_BETTER_AUTH_DIGITS: usize = 2 * (24 + 1 + 16);

/// Whether a value has the shape that Better Auth's `encryptOAuthTokens` gives: hex, or `$ba$VERSION$hex`.
pub(super) fn is_better_auth(value: &str) -> bool {
    value.starts_with("$ba$") || (value.len() >= SHORTEST_BETTER_AUTH_DIGITS && hex::decode(value).is_ok())
}

impl SourceKey {
    pub(super) fn new(text: Option<Secret>) -> Self {
        Self { text: text.filter(|text| !text.expose().is_empty()), by_salt: Mutex::default() }
    }

    fn text(&self) -> Result<&str, &'static str> {
        self.text.as_ref().map(Secret::expose).ok_or("is encrypted; set ENCRYPTION_KEY to the source's key")
    }

    /// Hex `iv:authTag:ciphertext`, under a key of 64 hex digits.
    pub(super) fn open_hex(&self, value: &str) -> Result<Secret, &'static str> {
        let parts: Option<Vec<Vec<u8>>> = value.split(':').map(|part| hex::decode(part).ok()).collect();
        let Some([iv, tag, ciphertext]) = parts.as_deref() else {
            return Err("is not hex in the form iv:authTag:ciphertext");
        };
        let mut key = Key::default();
        hex::decode_to_slice(self.text()?.trim(), &mut *key).map_err(|_| "needs an ENCRYPTION_KEY of 64 hex digits")?;
        open(&key, iv, tag, ciphertext).ok_or(WRONG_KEY)
    }

    /// `{ciphertext, iv, authTag, salt}` in base64, under Node's default scrypt of the key's text.
    pub(super) fn open_object(&self, object: &Value) -> Result<Secret, &'static str> {
        const MALFORMED: &str = "needs ciphertext, iv, authTag and salt, each in base64";
        let part = |name| {
            let text = word_in(object, &[name]).ok_or(MALFORMED)?;
            let standard = text.replace('-', "+").replace('_', "/").replace(['=', '\n'], "");
            BASE64_STANDARD_NO_PAD.decode(standard).map_err(|_| MALFORMED)
        };
        let (iv, tag, ciphertext, text) = (part("iv")?, part("auth_tag")?, part("ciphertext")?, self.text()?);
        // Some servers pass scrypt the salt's bytes, and some the base64 itself.
        let mut salts = part("salt").into_iter().chain([word_in(object, &["salt"]).ok_or(MALFORMED)?.into_bytes()]);
        salts.find_map(|salt| open(&self.derive(text, salt)?, &iv, &tag, &ciphertext)).ok_or(WRONG_KEY)
    }

    /// XChaCha20-Poly1305, nonce first, under the SHA-256 of the secret.
    pub(super) fn open_better_auth(&self, value: &str) -> Result<Secret, &'static str> {
        use chacha20poly1305::XChaCha20Poly1305;
        use chacha20poly1305::aead::{Aead, KeyInit};

        let bytes = hex::decode(value.rsplit('$').next().unwrap_or(value)).ok();
        let (nonce, sealed) = bytes.as_ref().and_then(|bytes| bytes.split_first_chunk::<24>()).ok_or(WRONG_KEY)?;
        let text = self.text()?;
        // Rotated secrets are listed as `2:new,1:old`.
        let listed = text.split(',').filter_map(|entry| Some(entry.split_once(':')?.1.trim()));
        let open = |secret: &str| {
            let plain = XChaCha20Poly1305::new(&Sha256::digest(secret)).decrypt(nonce.into(), sealed).ok()?;
            String::from_utf8(plain).ok().map(Secret::new)
        };
        [text, text.trim()].into_iter().chain(listed).find_map(open).ok_or(WRONG_KEY)
    }

    fn derive(&self, text: &str, salt: Vec<u8>) -> Option<Key> {
        if let Some(key) = self.by_salt.lock().get(&salt) {
            return Some(key.clone());
        }
        let mut key = Key::default();
        scrypt::scrypt(text.as_bytes(), &salt, &scrypt::Params::new(14, 8, 1).ok()?, &mut *key).ok()?;
        self.by_salt.lock().insert(salt, key.clone());
        Some(key)
    }
}

fn open(key: &Key, iv: &[u8], tag: &[u8], ciphertext: &[u8]) -> Option<Secret> {
    let (key, sealed) = ((&**key).into(), [ciphertext, tag].concat());
    // Node takes an IV of any length; these are the ones in use.
    let plain = match iv.len() {
        12 => AesGcm::<Aes256, U12>::new(key).decrypt(iv.try_into().ok()?, &*sealed),
        16 => AesGcm::<Aes256, U16>::new(key).decrypt(iv.try_into().ok()?, &*sealed),
        _ => AesGcm::<Aes256, U32>::new(key).decrypt(iv.try_into().ok()?, &*sealed),
    };
    String::from_utf8(plain.ok()?).ok().map(Secret::new)
}
