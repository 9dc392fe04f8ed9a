//! AES-256-GCM ciphertexts that say which key made them, and open only where they belong.
//!
//! Layout: format (1 byte), key version (4, big-endian), nonce (12), ciphertext, tag (16).
//! The first five bytes and the [`Binding`] are authenticated.

use aes_gcm::aead::{Aead, Generate, KeyInit, Payload};
use aes_gcm::{Aes256Gcm, Nonce};
use zeroize::Zeroizing;

const FORMAT: u8 = 1;
const HEADER_BYTES: usize = 5;
const NONCE_BYTES: usize = 12;

/// 256 bits, wiped on drop. They live on the heap so that a move leaves no copy behind.
#[derive(Clone)]
pub(crate) struct Key(Box<Zeroizing<[u8; 32]>>);

impl Key {
    pub(crate) fn zeroed() -> Self {
        Self(Box::new(Zeroizing::new([0; 32])))
    }

    pub(crate) fn random() -> Self {
        let mut key = Self::zeroed();
        getrandom::fill(key.bytes_mut()).expect("the system has a source of randomness");
        key
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut key = Self::zeroed();
        (bytes.len() == 32).then(|| key.bytes_mut().copy_from_slice(bytes)).map(|()| key)
    }

    pub(crate) fn from_hex(digits: &str) -> Option<Self> {
        let mut key = Self::zeroed();
        hex::decode_to_slice(digits.trim(), key.bytes_mut()).ok().map(|()| key)
    }

    pub(crate) fn to_hex(&self) -> Zeroizing<String> {
        Zeroizing::new(hex::encode(self.bytes()))
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0[..]
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.0[..]
    }

    fn cipher(&self) -> Aes256Gcm {
        Aes256Gcm::new((&**self.0).into())
    }
}

/// The one place where a ciphertext is valid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Binding<'a> {
    pub table: &'a str,
    pub column: &'a str,
    pub organization: i64,
    pub row: i64,
}

impl Binding<'_> {
    fn authenticated_data(&self, header: &[u8]) -> Vec<u8> {
        let (organization, row) = (self.organization.to_be_bytes(), self.row.to_be_bytes());
        [header, &organization, &row, self.table.as_bytes(), b".", self.column.as_bytes()].concat()
    }
}

pub(crate) fn seal(key: &Key, version: u32, binding: Binding<'_>, plaintext: &[u8]) -> Vec<u8> {
    let header = [&[FORMAT][..], &version.to_be_bytes()].concat();
    let nonce = Nonce::generate();
    let payload = Payload { msg: plaintext, aad: &binding.authenticated_data(&header) };
    let ciphertext = key.cipher().encrypt(&nonce, payload).expect("a secret is far below GCM's limit of 64 GiB");
    [&header[..], &nonce[..], &ciphertext[..]].concat()
}

pub(crate) fn key_version(sealed: &[u8]) -> Option<u32> {
    match *sealed.first_chunk::<HEADER_BYTES>()? {
        [FORMAT, version @ ..] => Some(u32::from_be_bytes(version)),
        _ => None,
    }
}

pub(crate) fn open(key: &Key, binding: Binding<'_>, sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let (header, rest) = sealed.split_at_checked(HEADER_BYTES)?;
    let (nonce, ciphertext) = rest.split_first_chunk::<NONCE_BYTES>()?;
    let payload = Payload { msg: ciphertext, aad: &binding.authenticated_data(header) };
    key.cipher().decrypt(nonce.into(), payload).ok().map(Zeroizing::new)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const HERE: Binding<'_> = Binding { table: "accounts", column: "access_token_sealed", organization: 1, row: 2 };

    #[test]
    fn the_authenticated_bytes_never_change() {
        let expected = b"\x01\0\0\0\x07\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\x02accounts.access_token_sealed";
        assert_eq!(HERE.authenticated_data(&[1, 0, 0, 0, 7]), expected);
    }

    #[test]
    fn a_ciphertext_opens_nowhere_else_and_under_no_other_key() {
        let key = Key::random();
        let sealed = seal(&key, 1, HERE, b"token");
        assert_ne!(sealed, seal(&key, 1, HERE, b"token"), "each write has a fresh nonce");
        assert!(open(&Key::random(), HERE, &sealed).is_none());
        for elsewhere in [
            Binding { row: 3, ..HERE },
            Binding { organization: 2, ..HERE },
            Binding { table: "webhooks", ..HERE },
            Binding { column: "refresh_token_sealed", ..HERE },
        ] {
            assert!(open(&key, elsewhere, &sealed).is_none(), "{elsewhere:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn it_opens_whole_or_not_at_all(plain: Vec<u8>, version: u32, at: prop::sample::Index, flip in 1..=255u8) {
            let key = Key::random();
            let mut sealed = seal(&key, version, HERE, &plain);
            prop_assert_eq!(key_version(&sealed), Some(version));
            prop_assert_eq!(&*open(&key, HERE, &sealed).unwrap(), &plain);
            let at = at.index(sealed.len());
            prop_assert!(open(&key, HERE, &sealed[..at]).is_none());
            sealed[at] ^= flip;
            prop_assert!(open(&key, HERE, &sealed).is_none());
        }
    }
}
