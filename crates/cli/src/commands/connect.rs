use clap::builder::NonEmptyStringValueParser;
use lanyard_client::Client;
use lanyard_protocol::{ErrorCode, SignInRequest};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::output::Format;
use crate::sign_in;
use crate::sign_in::address::{self, Wish};

/// Connect an email address, a link or a provider
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard connect ann@example.com                 find its mail and calendar",
    "lanyard connect https://cloud.example.com       find out what is there",
    "lanyard connect -                               with a calendar's secret address on stdin",
    "lanyard connect github                          be guided step by step",
    "lanyard connect github --token-stdin < token    with a personal token",
    "lanyard connect acme --name work --no-browser   over SSH",
    "lanyard connect acme --client-credentials --client-id ID --client-secret-stdin < secret",
])]
pub struct Args {
    /// An email address, a link, or an id from `lanyard providers`. With -, the link is read from stdin
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    provider: String,
    /// What to call the account [default: the address, or the provider's id]
    #[arg(long)]
    name: Option<String>,
    /// Connect it for your organisation, not as your own
    #[arg(long)]
    shared: bool,
    /// With an address: let the password go to this server that a lookup found (repeatable)
    #[arg(long = "allow-host", value_name = "HOST")]
    allowed_hosts: Vec<String>,
    /// With an address: only show what is found
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    flags: sign_in::Flags,
}

pub fn run(Args { provider, name, shared, allowed_hosts, dry_run, format, flags }: Args, client: &Client) -> Outcome {
    if is_address(client, &provider)? {
        return address::run(client, &provider, Wish { name, shared, allowed_hosts, dry_run }, flags, format);
    }
    if dry_run || !allowed_hosts.is_empty() {
        return Err(Failure::Usage("--dry-run and --allow-host go with an address, not with a provider's id.".into()));
    }
    sign_in::run(
        client,
        SignInRequest { provider: Some(provider), name, shared: Some(shared), ..SignInRequest::default() },
        flags,
        format,
    )
}

/// A provider's id may hold dots too, and then comes first. What may be a secret link is never sent as an id.
fn is_address(client: &Client, typed: &str) -> Outcome<bool> {
    if typed == "-" || typed.contains(['@', '＠', ':', '/', '?']) {
        return Ok(true);
    }
    match typed.contains('.').then(|| client.provider(typed)) {
        Some(Err(error)) if error.code == ErrorCode::NotFound => Ok(true),
        Some(Err(error)) => Err(error.into()),
        _ => Ok(false),
    }
}
