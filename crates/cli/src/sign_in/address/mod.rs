//! `lanyard connect ADDRESS`: looks the address up, shows what was found, and signs in to that.

mod connector;
mod questions;
mod script;
mod show;
mod wish;

use connector::Connector;
use lanyard_client::Client;
use lanyard_protocol::{Secret, WayKind};
pub use wish::Wish;
use wish::narrow;

use super::Flags;
use crate::failure::Outcome;
use crate::input;
use crate::output::{FAINT, Format, json, note, paint, raw, say, warn};

const FEED_IN_HISTORY: &str = "A calendar's address is a secret, and a command line shows it to other programs and to the shell's history. Stdin is the safer place: `lanyard connect -`.";

/// `typed` is the command's argument, which is `-` for an address on stdin.
pub fn run(client: &Client, typed: &str, wish: Wish, flags: Flags, format: Format) -> Outcome {
    let address = if typed == "-" { input::read_secret("address or link")? } else { Secret::new(typed) };
    if input::is_interactive() {
        note(paint(FAINT, "Looking it up…"));
    }
    let mut found = client.discover(address.clone())?;
    let is_feed = found.ways.iter().any(|way| way.kind == WayKind::GivenFeed);
    if is_feed && typed != "-" {
        warn(FEED_IN_HISTORY);
    }
    narrow(&mut found, &wish, &flags)?;
    if wish.dry_run {
        return format.print(&found, |found| show::everything(found).iter().try_for_each(say));
    }

    let mut connector = Connector { client, wish: &wish, format, connected: Vec::new() };
    let outcome = if is_feed {
        connector.connect(&mut found.ways[0].accounts, &address)
    } else if input::is_interactive() {
        questions::ask_and_connect(&mut connector, found, &flags)
    } else {
        script::connect(&mut connector, found, &flags)
    };
    if format.json && !connector.connected.is_empty() {
        raw(json(&connector.connected)? + "\n")?;
    }
    outcome
}
