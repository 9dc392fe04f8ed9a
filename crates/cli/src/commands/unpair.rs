use lanyard_client::Client;

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::{done, say, warn};

/// Stop using another computer's daemon, and go back to this one's own
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard unpair"])]
pub struct Args {}

pub fn run(Args {}: Args, client: &Client) -> Outcome {
    let Some(was_told) = client.unpair()? else { return say("This device is not paired.") };
    if !was_told {
        warn("The other computer could not be told. Revoke this device there with `lanyard grant revoke`.");
    }
    done("This device is no longer paired.")
}
