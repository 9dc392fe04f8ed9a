use lanyard_client::Client;
use lanyard_protocol::SignInRequest;

use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::sign_in;

/// Sign in to an account again, keeping its name and synced items
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard reconnect work                    the same way as last time",
    "lanyard reconnect work --scope gist       with one more permission",
])]
pub struct Args {
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    flags: sign_in::Flags,
}

pub fn run(Args { target, flags }: Args, client: &Client) -> Outcome {
    let request = SignInRequest { account: Some(target.account), ..SignInRequest::default() };
    sign_in::run(client, request, flags, target.format)
}
