use lanyard_client::Client;

use super::items;
use crate::args::examples;
use crate::failure::Outcome;

/// Find synced items by the start of any of their words, newest first
///
/// Case and accents do not matter, and no character has a special meaning.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard search quarterly report", "lanyard search invoice --kind email --text", "lanyard search 東京 --kind event --json"])]
pub struct Args {
    #[arg(required = true)]
    text: Vec<String>,
    #[command(flatten)]
    listing: items::Listing,
}

pub fn run(Args { text, listing }: Args, client: &Client) -> Outcome {
    listing.print(Some(text.join(" ")), client)
}
