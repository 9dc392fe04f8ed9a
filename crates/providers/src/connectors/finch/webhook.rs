//! Finch's hooks, which are Standard Webhooks under other header names.

use lanyard_protocol::Secret;

use crate::connectors::prelude::*;

pub(super) struct Hooks;

impl Scheme for Hooks {
    fn path(&self) -> &'static str {
        "finch"
    }

    fn instructions(&self) -> &'static str {
        "In Finch's dashboard, under Webhooks, add the URL. The secret is the one that Finch then shows."
    }

    fn verify(&self, delivery: &Delivery<'_>, secret: &Secret) -> Result<Verified, &'static str> {
        let key = Encoding::Base64.decode(secret.expose().trim_start_matches("whsec_"));
        let key = key.ok_or("The receiver's secret is not base64, as Finch's are. Add it again.")?;
        let [id, time, signatures] = ["finch-event-id", "finch-timestamp", "finch-signature"]
            .map(|name| delivery.header(name).unwrap_or_default());
        let signatures = signatures.split(' ').filter_map(|signature| signature.strip_prefix("v1,"));
        proof::signed(
            &key,
            &[id.as_bytes(), b".", time.as_bytes(), b".", delivery.body],
            Encoding::Base64,
            signatures,
        )?;
        proof::fresh(delivery, proof::unix_seconds(time), FIVE_MINUTES)?;
        let is_deletion = delivery.json().text("/event_type").is_some_and(|kind| kind.ends_with(".deleted"));
        Ok(Verified::change(delivery.id_or_hash(delivery.header("finch-event-id")), is_deletion))
    }
}
