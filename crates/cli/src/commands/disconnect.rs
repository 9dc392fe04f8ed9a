use lanyard_client::Client;
use lanyard_protocol::{Disconnected, Revocation};

use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::output::{PLAIN, done, note, paint, warn};

/// Erase an account's tokens, and revoke them where the provider allows it
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard disconnect work            keep its synced items",
    "lanyard disconnect work --purge    leave nothing behind",
])]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// Also delete the account and its synced items
    #[arg(long)]
    purge: bool,
}

pub fn run(Args { target, purge }: Args, client: &Client) -> Outcome {
    let result = client.disconnect(&target.account, purge)?;
    target.format.print(&result, print)?;
    match &result.note {
        Some(text) if result.revocation == Revocation::Failed => warn(text),
        Some(text) => note(paint(PLAIN, text)),
        None => {}
    }
    Ok(())
}

fn print(Disconnected { name, purged, revocation, .. }: &Disconnected) -> Outcome {
    let tokens = if *revocation == Revocation::Revoked { "erased and revoked" } else { "erased" };
    let (verb, items) = if *purged { ("Removed", "deleted") } else { ("Disconnected", "kept") };
    done(format!("{verb} {name}. Its tokens are {tokens}, and its synced items are {items}."))
}
