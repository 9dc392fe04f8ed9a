use lanyard_client::Client;

use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::output::account::expiry;
use crate::output::done;

/// Get a new access token now, and wait for it
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard refresh work"])]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(Args { target }: Args, client: &Client) -> Outcome {
    target.format.print(&client.refresh(&target.account)?, |account| {
        done(format!("Refreshed {} ({}).", account.name, expiry(account.expires_at)))
    })
}
