use std::io::{self, IsTerminal};

use lanyard_client::Client;
use lanyard_protocol::proxy_header::{self, Fate};
use lanyard_protocol::text::one_line;
use lanyard_protocol::{ApiError, ErrorCode, MAX_PROXY_BODY_BYTES};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::output::{json, note, raw, say};

/// Call the provider's API as an account, without holding its token
///
/// The reply's body goes to stdout. The exit code is 1 when the provider answers with an error.
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard api github /user",
    r#"lanyard api github /repos/acme/app/issues --data '{"title": "Hello"}'"#,
])]
pub struct Args {
    /// An account's name, or a provider's id when it has just one account
    account: String,
    /// A path under the provider's API, or a full URL there
    path: String,
    /// [default: GET, or POST with --data]
    #[arg(long, short = 'X', ignore_case = true, value_parser = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"])]
    method: Option<String>,
    /// The body, as JSON unless a Content-Type says otherwise; @FILE reads a file, and @- stdin
    #[arg(long, short)]
    data: Option<String>,
    /// One of the API's own, but none that changes the host, the method or the login; may be repeated
    #[arg(long, short = 'H', value_name = "NAME: VALUE")]
    header: Vec<String>,
    /// Print the status and headers on stderr
    #[arg(long, short)]
    include: bool,
}

fn header(text: &str) -> Result<(String, String), String> {
    let is_name = |name: &str| {
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    };
    let parts = text.split_once(':').map(|(name, value)| (name.trim(), value.trim()));
    let (name, value) = parts.filter(|(name, _)| is_name(name)).ok_or("Write a header like 'Accept: text/plain'.")?;
    match proxy_header::fate(name) {
        Fate::Passes => Ok((name.to_lowercase(), value.to_owned())),
        Fate::EndsHere(reason) | Fate::Refused(reason) => Err(proxy_header::refusal(name, reason)),
    }
}

fn body(data: String) -> Outcome<Vec<u8>> {
    let Some(path) = data.strip_prefix('@') else { return Ok(data.into_bytes()) };
    Ok(input::read_bytes(path.as_ref(), MAX_PROXY_BODY_BYTES)?.to_vec())
}

pub fn run(Args { account, path, method, data, header: given, include }: Args, client: &Client) -> Outcome {
    // Not left to the parser, whose message would quote what may be a secret.
    let mut headers = given.iter().map(|text| header(text)).collect::<Result<Vec<_>, _>>().map_err(Failure::Usage)?;
    let method = method.map_or(if data.is_some() { "POST" } else { "GET" }.to_owned(), |method| method.to_uppercase());
    if data.is_some() && headers.iter().all(|(name, _)| name != "content-type") {
        headers.push(("content-type".to_owned(), "application/json".to_owned()));
    }
    let reply = client.proxy(&account, &method, &path, &headers, &data.map(body).transpose()?.unwrap_or_default())?;
    if include {
        note(format!("HTTP {}", reply.status));
        reply.headers.iter().for_each(|(name, value)| note(one_line(&format!("{name}: {value}"))));
    }
    print(&reply.body)?;
    let code = match reply.status {
        ..300 | 304 => return Ok(()),
        429 | 502..=504 => ErrorCode::ProviderUnreachable,
        _ => ErrorCode::SyncFailed,
    };
    Err(ApiError::new(code, format!("The provider answered HTTP {}. --include shows its headers.", reply.status))
        .into())
}

/// A pipe gets the bytes as they came. A terminal gets nothing that could steer it.
fn print(body: &[u8]) -> Outcome {
    if !io::stdout().is_terminal() {
        return raw(body);
    }
    match serde_json::from_slice::<serde_json::Value>(body) {
        Ok(value) => say(json(&value)?),
        Err(_) => String::from_utf8_lossy(body).lines().try_for_each(|line| {
            say(line.replace(|character: char| character.is_control() && character != '\t', "\u{fffd}"))
        }),
    }
}
