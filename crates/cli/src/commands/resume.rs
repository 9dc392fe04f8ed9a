use lanyard_client::Client;

use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::output::done;

/// Carry on with a paused account
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard resume work"])]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(Args { target }: Args, client: &Client) -> Outcome {
    target.format.print(&client.resume(&target.account)?, |account| done(format!("Resumed {}.", account.name)))
}
