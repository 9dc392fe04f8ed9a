use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::proof::{self, Encoding, FIVE_MINUTES};
use super::*;
use crate::Registry;

const PROOF_HEADERS: [&str; 15] = [
    "authorization",
    "finch-event-id",
    "finch-signature",
    "finch-timestamp",
    "linear-signature",
    "x-bamboohr-signature",
    "x-bamboohr-timestamp",
    "x-goog-channel-token",
    "x-hook-signature",
    "x-hub-signature",
    "x-hub-signature-256",
    "x-notion-signature",
    "x-shopify-hmac-sha256",
    "x-signature",
    "x-slack-signature",
];

fn schemes() -> Vec<&'static dyn Scheme> {
    let registry = {
        let empty = tempfile::tempdir().unwrap();
        Registry::load(empty.path(), empty.path(), None)
    };
    registry.entries().filter_map(|(_, entry)| entry.provider.as_ref().ok()?.connector.webhooks()).collect()
}

#[test]
fn no_scheme_takes_a_delivery_that_was_made_without_the_secret() {
    let (schemes, secret) = (schemes(), Secret::new("c2VjcmV0"));
    assert_eq!(schemes.len(), 12);
    let value = "(sha256=|v0=|v1,|Bearer e30\\.e30\\.)?([0-9a-f]{64}|[A-Za-z0-9+/]{43}=?|-?[0-9]{0,20}|[ -~]{0,9})";
    let bodies = prop_oneof![any::<Vec<u8>>(), Just(br#"{"value":[{"clientState":""},{},7]}"#.to_vec())];
    let config = ProptestConfig { rng_seed: RngSeed::Fixed(7), cases: 64, ..ProptestConfig::default() };
    proptest!(config, |(value in value, present in any::<u16>(), body in bodies)| {
        let names = PROOF_HEADERS.iter().enumerate().filter(|(index, _)| present >> index & 1 == 1);
        let headers = names.map(|(_, name)| (name.parse().unwrap(), value.parse().unwrap())).collect();
        let delivery = Delivery { headers: &headers, query: "", body: &body, now: Timestamp::UNIX_EPOCH };
        for scheme in &schemes {
            prop_assert!(scheme.verify(&delivery, &secret).is_err(), "{}", scheme.path());
        }
    });
}

#[test]
fn a_window_includes_its_edges() {
    let delivery = Delivery { headers: &HeaderMap::new(), query: "", body: b"", now: Timestamp::UNIX_EPOCH };
    let is_fresh = |sent| proof::fresh(&delivery, proof::unix_seconds(sent), FIVE_MINUTES).is_ok();
    assert_eq!(
        ["-301", "-300", "300", "301", "", "1e2", "9223372036854775807"].map(is_fresh),
        [false, true, true, false, false, false, false]
    );
}

#[test]
fn an_empty_key_proves_nothing() {
    // The HMAC-SHA256 of nothing under no key.
    let signature = "b613679a0814d9ec772f95d778c35fc5ff1697c493715653c6c712144292c5ad";
    assert!(proof::signed(b"", &[], Encoding::Hex(""), [signature]).is_err());
    // HMAC pads a key with zeros, so this one is the same but for its length.
    assert!(proof::signed(&[0], &[], Encoding::Hex(""), [signature]).is_ok());
}
