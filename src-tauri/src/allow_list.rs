//! The routes that the page may call.
//!
//! The page never writes a path. It names a route from `ROUTES` and gives the values apart, so no
//! spelling of a value can reach another route, such as the one that hands out tokens.

use std::collections::BTreeMap;

use lanyard_protocol::{ApiError, ApiResult};
use percent_encoding::{NON_ALPHANUMERIC, PercentEncode, utf8_percent_encode};
use serde::Deserialize;

use crate::page_routes::ROUTES;

const SLOT: &str = "{}";
const LONGEST_PATH: usize = 8 << 10;

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS), ts(optional_fields))]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct Target {
    method: String,
    route: String,
    /// What goes in the route's `{}`.
    id: Option<String>,
    /// What goes in its second `{}`.
    inner_id: Option<String>,
    query: BTreeMap<String, String>,
}

impl Target {
    /// The method and path to send to the daemon.
    pub fn resolve(&self) -> ApiResult<(&'static str, String)> {
        let &(method, route) = ROUTES
            .iter()
            .find(|&&(method, route)| method == self.method && route == self.route)
            .ok_or_else(|| ApiError::invalid("The window may not call that route."))?;
        let ids: Vec<&String> = self.id.iter().chain(&self.inner_id).collect();
        if ids.len() != route.matches(SLOT).count() || !ids.iter().all(|id| is_one_segment(id)) {
            return Err(ApiError::invalid("That is not the name of anything in Lanyard."));
        }
        let mut path = ids.iter().fold(route.to_owned(), |path, id| path.replacen(SLOT, &encode(id).to_string(), 1));
        for (index, (name, value)) in self.query.iter().enumerate() {
            path += &format!("{}{}={}", if index == 0 { '?' } else { '&' }, encode(name), encode(value));
        }
        if path.len() > LONGEST_PATH {
            return Err(ApiError::invalid("That request is longer than 8 KB. Shorten it."));
        }
        Ok((method, path))
    }
}

/// Encoding alone is enough for today's router. This also holds for one that decodes before it matches.
fn is_one_segment(id: &str) -> bool {
    !matches!(id, "" | "." | "..") && !id.contains(['/', '\\'])
}

fn encode(text: &str) -> PercentEncode<'_> {
    utf8_percent_encode(text, NON_ALPHANUMERIC)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn target(method: &str, route: &str, id: Option<&str>) -> Target {
        Target { method: method.into(), route: route.into(), id: id.map(Into::into), ..Target::default() }
    }

    #[test]
    fn values_are_encoded() {
        let sync = target("POST", "/api/accounts/{}/sync", Some("my work?#"));
        assert_eq!(sync.resolve().unwrap(), ("POST", "/api/accounts/my%20work%3F%23/sync".into()));

        let mut items = target("GET", "/api/items", None);
        items.query = [("account", "a&b"), ("limit", "5")].map(|(name, value)| (name.into(), value.into())).into();
        assert_eq!(items.resolve().unwrap().1, "/api/items?account=a%26b&limit=5");
    }

    #[test]
    fn no_spelling_of_the_token_route_passes() {
        for route in [
            "/api/accounts/{}/token",
            "/api/accounts/work/token",
            "/api/accounts/{}/%74oken",
            "/api/accounts/{}/TOKEN",
            "/api/accounts/{}/sync/../token",
            "//api/accounts/{}/token",
            "/api/accounts?/work/token",
            "/api/status HTTP/1.1\r\n\r\nGET /api/accounts/work/token",
        ] {
            for (method, id) in [("GET", None), ("GET", Some("work")), ("POST", Some("work"))] {
                assert!(target(method, route, id).resolve().is_err(), "{method} {route}");
            }
        }
        for id in ["../accounts/work/token", "..\\accounts\\work\\token", "..", ""] {
            assert!(target("GET", "/api/providers/{}", Some(id)).resolve().is_err(), "{id}");
        }
        assert!(target("GET /api/accounts/work/token", "/api/status", None).resolve().is_err());
    }

    #[test]
    fn no_route_that_gives_a_key_or_a_secret_is_listed() {
        for (method, route, id) in [
            ("GET", "/api/credential", None),
            ("GET", "/api/accounts/{}/refresh-token", Some("work")),
            ("POST", "/api/backup", None),
            ("POST", "/api/grants", None),
            ("POST", "/api/pairings", None),
            ("POST", "/api/organizations", None),
            ("GET", "/api/accounts/{}/greeting", Some("work")),
            ("POST", "/api/integrations/{}/accounts", Some("xmpp")),
            ("POST", "/api/hosted-accounts/{}/password", Some("hosted_1")),
        ] {
            assert!(target(method, route, id).resolve().is_err(), "{route}");
        }
        let reaches_tokens =
            |route: &str| ["token", "credential", "proxy", "greeting"].iter().any(|word| route.contains(word));
        assert_eq!(ROUTES.iter().find(|(_, route)| reaches_tokens(route)), None);
    }

    #[test]
    fn each_slot_takes_its_own_value() {
        let mut removal = target("DELETE", "/api/accounts/{}/subscriptions/{}", Some("{}"));
        assert!(removal.resolve().is_err());
        removal.inner_id = Some("a1".into());
        assert_eq!(removal.resolve().unwrap().1, "/api/accounts/%7B%7D/subscriptions/a1");
    }

    #[test]
    fn a_route_is_allowed_for_its_method_only() {
        assert!(target("GET", "/api/accounts", None).resolve().is_ok());
        assert!(target("POST", "/api/accounts", None).resolve().is_err());
    }

    #[test]
    fn an_overlong_value_is_refused() {
        assert!(target("GET", "/api/providers/{}", Some(&"a".repeat(LONGEST_PATH))).resolve().is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_value_stays_in_its_slot(
            (method, route) in proptest::sample::select(ROUTES),
            id in "(token|work|%2[fF]|%252F|\\.\\.|[?#;& \r\n]|\\PC){1,6}",
        ) {
            let mut target = target(method, route, route.contains(SLOT).then_some(&id));
            target.inner_id = (route.matches(SLOT).count() == 2).then(|| id.clone());
            let Ok((_, path)) = target.resolve() else {
                prop_assert!(!is_one_segment(&id));
                return Ok(());
            };
            prop_assert_eq!(path.split('/').count(), route.split('/').count());
            for (sent, listed) in path.split('/').zip(route.split('/')) {
                prop_assert_ne!(listed, "token");
                let is_inert = sent.bytes().all(|byte| byte == b'%' || byte.is_ascii_alphanumeric());
                prop_assert!(sent == listed || (listed == SLOT && is_inert));
            }
        }
    }
}
