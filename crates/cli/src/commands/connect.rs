use clap::builder::NonEmptyStringValueParser;
use lanyard_client::Client;
use lanyard_protocol::SignInRequest;

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::Format;
use crate::sign_in;

/// Sign in to a provider
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard connect github                          be guided step by step",
    "lanyard connect github --token-stdin < token    with a personal token",
    "lanyard connect acme --name work --no-browser   over SSH",
    "lanyard connect acme --client-credentials --client-id ID --client-secret-stdin < secret",
])]
pub struct Args {
    /// An id from `lanyard providers`
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    provider: String,
    /// What to call the account [default: the provider's id]
    #[arg(long)]
    name: Option<String>,
    /// Connect it for your organisation, not as your own
    #[arg(long)]
    shared: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    flags: sign_in::Flags,
}

pub fn run(Args { provider, name, shared, format, flags }: Args, client: &Client) -> Outcome {
    sign_in::run(
        client,
        SignInRequest { provider: Some(provider), name, shared: Some(shared), ..SignInRequest::default() },
        flags,
        format,
    )
}
