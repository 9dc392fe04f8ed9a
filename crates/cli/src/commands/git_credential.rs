use std::io;

use lanyard_client::Client;
use lanyard_protocol::{CredentialQuery, ErrorCode};

use crate::args::examples;
use crate::failure::Outcome;
use crate::input;
use crate::output::raw;

/// Git's attributes, with a token of the greatest length among them.
const MAX_INPUT_BYTES: usize = 256 << 10;

/// Give git a token, for the account's own host only
///
/// The first example keeps other helpers from storing that token.
#[derive(clap::Args)]
#[command(after_help = examples![
    "git config --global --replace-all credential.https://github.com.helper ''",
    "git config --global --add credential.https://github.com.helper '!lanyard git-credential'",
])]
pub struct Args {
    /// Chooses among several accounts at one host, as the user name in an address does
    #[arg(long)]
    account: Option<String>,
    /// What git asks for: get, store or erase
    operation: String,
}

pub fn run(Args { account, operation }: Args, client: &Client) -> Outcome {
    let request = input::read_all(io::stdin(), MAX_INPUT_BYTES)?;
    let attribute = |name: &str| request.expose().lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('='));
    // Anything but a bare host could be read one way here and another way by git.
    let is_bare = |host: &&str| host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-:[]".contains(&byte));
    let (Some(protocol @ ("https" | "http")), Some(host), "get" | "erase") =
        (attribute("protocol"), attribute("host").filter(is_bare), operation.as_str())
    else {
        return Ok(());
    };
    // The user name in an address chooses among several accounts at one host.
    let user: String = attribute("username").unwrap_or_default().bytes().map(|byte| format!("%{byte:02X}")).collect();
    let origin = format!("{protocol}://{user}{}{host}", if user.is_empty() { "" } else { "@" });
    let token = match client.credential(&CredentialQuery { origin, account }) {
        // Silence lets git go on to its next helper.
        Err(error) if error.code == ErrorCode::NotFound => return Ok(()),
        token => token?,
    };
    if operation == "erase" {
        // The server refused this token, so git's next try should get a new one, or hear that there is none.
        if attribute("password") == Some(token.access_token.expose()) {
            let _ = client.report_refused_token(&token.account);
        }
        return Ok(());
    }
    // Hosts ignore the name beside a token, but for GitLab, which wants this one.
    let user = attribute("username").unwrap_or("oauth2");
    let expiry =
        token.expires_at.map(|time| format!("password_expiry_utc={}\n", time.as_second() + 1)).unwrap_or_default();
    raw(format!("username={user}\npassword={}\n{expiry}", token.access_token.expose()))
}
