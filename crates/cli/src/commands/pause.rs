use lanyard_client::Client;

use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::output::{done, shell_word};

/// Stop refreshing and syncing an account, and keep its tokens
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard pause work"])]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(Args { target }: Args, client: &Client) -> Outcome {
    target.format.print(&client.pause(&target.account)?, |account| {
        done(format!("Paused {}. To carry on: lanyard resume {}", account.name, shell_word(&account.name)))
    })
}
