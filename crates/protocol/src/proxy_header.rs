//! Which headers of a program's request go on to a provider's API.

const HOST: &str = "it could send the request somewhere else";
const METHOD: &str = "it could change the method";
const CREDENTIALS: &str = "the account's own login is the only one that is sent";
const MASKING: &str = "a reply in pieces or in another encoding could hold the token unmasked";
const OWN: &str = "Lanyard sets that header itself";

const OF_THE_CONNECTION: &str = "connection content-length expect keep-alive origin proxy-connection referer te \
    trailer transfer-encoding upgrade user-agent via x-real-ip";
/// Runs of whole words in a name. The later ones make an admin's token act as someone else.
const OF_A_LOGIN: &str = "authorization authentication auth cookie password secret apikey api-key access-key \
    access-token api-token private-token job-token security-token session-token sudo impersonate impersonation \
    act-as as-user on-behalf-of select-user select-admin stripe-account";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Passes,
    /// HTTP libraries, browsers and gateways add it unasked on the way to Lanyard, where it ends.
    EndsHere(&'static str),
    Refused(&'static str),
}

/// The reasons finish a [`refusal`].
pub fn fate(name: &str) -> Fate {
    // Many servers read an underscore as a dash.
    let name = name.to_ascii_lowercase().replace('_', "-");
    let padded = format!("-{name}-");
    let has = |words: &str| padded.contains(&format!("-{words}-"));
    match name.as_str() {
        "authorization" | "proxy-authorization" | "cookie" => Fate::EndsHere(CREDENTIALS),
        "accept-encoding" | "accept-charset" => Fate::EndsHere(MASKING),
        "content-range" | "if-range" => Fate::Passes,
        _ if name == "host" || has("forwarded") => Fate::EndsHere(HOST),
        _ if name.starts_with("sec-") || name.starts_with("lanyard-") => Fate::EndsHere(OWN),
        _ if OF_THE_CONNECTION.split(' ').any(|own| own == name) => Fate::EndsHere(OWN),
        _ if name.contains("method") => Fate::Refused(METHOD),
        _ if ["host", "original-url", "original-uri", "rewrite-url"].into_iter().any(has) => Fate::Refused(HOST),
        _ if name == "token" || OF_A_LOGIN.split(' ').any(has) => Fate::Refused(CREDENTIALS),
        _ if padded.ends_with("-range-") => Fate::Refused(MASKING),
        _ => Fate::Passes,
    }
}

/// As [`fate`], for an API that takes its token in the header `auth_header`.
pub fn fate_at(auth_header: &str, name: &str) -> Fate {
    match fate(name) {
        Fate::Passes if name.replace('_', "-").eq_ignore_ascii_case(&auth_header.replace('_', "-")) => {
            Fate::Refused(CREDENTIALS)
        }
        fate => fate,
    }
}

pub fn refusal(name: &str, reason: &str) -> String {
    format!("The header {name} cannot be sent: {reason}. Leave it out.")
}
