//! AES-256-GCM ciphertexts that say which key made them, and open only where they belong.
//!
//! Layout: format (1 byte), key version (4, big-endian), nonce (12), ciphertext, tag (16).
//! The first five bytes and the [`Binding`] are authenticated. Format 2 is for a binding with an issuer.

use aes_gcm::aead::{Aead, Generate, KeyInit, Payload};
use aes_gcm::{Aes256Gcm, Nonce};
use zeroize::Zeroizing;

const WITHOUT_ISSUER: u8 = 1;
const WITH_ISSUER: u8 = 2;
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
    /// For an account's secret: all that decides where it is sent.
    pub issuer: Option<&'a str>,
}

impl<'a> Binding<'a> {
    pub(crate) const fn new(table: &'a str, column: &'a str, organization: i64, row: i64) -> Self {
        Self { table, column, organization, row, issuer: None }
    }

    fn authenticated_data(&self, header: &[u8]) -> Vec<u8> {
        let (organization, row) = (self.organization.to_be_bytes(), self.row.to_be_bytes());
        let mut data = [header, &organization, &row, self.table.as_bytes(), b".", self.column.as_bytes()].concat();
        if header[0] == WITH_ISSUER {
            data.push(0);
            data.extend(self.issuer.unwrap_or_default().bytes());
        }
        data
    }
}

pub(crate) fn seal(key: &Key, version: u32, binding: Binding<'_>, plaintext: &[u8]) -> Vec<u8> {
    let format = if binding.issuer.is_some() { WITH_ISSUER } else { WITHOUT_ISSUER };
    let header = [&[format][..], &version.to_be_bytes()].concat();
    let nonce = Nonce::generate();
    let payload = Payload { msg: plaintext, aad: &binding.authenticated_data(&header) };
    let ciphertext = key.cipher().encrypt(&nonce, payload).expect("a secret is far below GCM's limit of 64 GiB");
    [&header[..], &nonce[..], &ciphertext[..]].concat()
}

pub(crate) fn key_version(sealed: &[u8]) -> Option<u32> {
    match *sealed.first_chunk::<HEADER_BYTES>()? {
        [WITHOUT_ISSUER | WITH_ISSUER, version @ ..] => Some(u32::from_be_bytes(version)),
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

    const HERE: Binding<'_> = Binding::new("accounts", "access_token_sealed", 1, 2);
    const AT_ACME: Binding<'_> = Binding { issuer: Some("acme"), ..HERE };

    #[test]
    fn the_authenticated_bytes_never_change() {
        let expected = b"\x01\0\0\0\x07\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\x02accounts.access_token_sealed";
        assert_eq!(HERE.authenticated_data(&[1, 0, 0, 0, 7]), expected);
        assert_eq!(AT_ACME.authenticated_data(&[2, 0, 0, 0, 7]), [&[2], &expected[1..], b"\0acme"].concat());
    }

    #[test]
    fn a_ciphertext_with_an_issuer_opens_for_no_other_and_one_without_still_opens() {
        let key = Key::random();
        let sealed = seal(&key, 1, AT_ACME, b"token");
        assert!(open(&key, AT_ACME, &sealed).is_some());
        assert!(open(&key, HERE, &sealed).is_none());
        assert!(open(&key, Binding { issuer: Some("other"), ..HERE }, &sealed).is_none());
        assert!(open(&key, AT_ACME, &seal(&key, 1, HERE, b"token")).is_some());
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
        fn it_opens_whole_or_not_at_all(plain: Vec<u8>, version: u32, at: prop::sample::Index, flip in 1..=255u8, bound: bool) {
            let (key, binding) = (Key::random(), if bound { AT_ACME } else { HERE });
            let mut sealed = seal(&key, version, binding, &plain);
            prop_assert_eq!(key_version(&sealed), Some(version));
            prop_assert_eq!(&*open(&key, binding, &sealed).unwrap(), &plain);
            let at = at.index(sealed.len());
            prop_assert!(open(&key, binding, &sealed[..at]).is_none());
            sealed[at] ^= flip;
            prop_assert!(open(&key, binding, &sealed).is_none());
        }
    }
}
