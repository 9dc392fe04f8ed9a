use lanyard_client::Client;
use lanyard_protocol::{AuditOutcome, AuditQuery};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::time::relative;
use crate::output::{BAD, Cell, Format, Table, note};

/// Show who used which account, and when, newest first
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard audit --account work", "lanyard audit --key ci --json"])]
pub struct Args {
    /// Only uses of the account with this name
    #[arg(long)]
    account: Option<String>,
    /// Only uses of the key with this name
    #[arg(long)]
    key: Option<String>,
    /// At most this many [default: 100]
    #[arg(long, value_name = "N")]
    limit: Option<u32>,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { account, key, limit, format }: Args, client: &Client) -> Outcome {
    format.print(&client.audit(&AuditQuery { account, key, limit })?, |entries| {
        if entries.is_empty() {
            note("No use is logged that matches.");
            return Ok(());
        }
        let mut table = Table::listing(&["WHEN", "WHO", "ACCOUNT", "ACTION", "OUTCOME", "TIMES"]);
        for entry in entries {
            let key = entry.key.as_deref().unwrap_or("this computer");
            let who = if entry.user == "owner" { key.to_owned() } else { format!("{key} ({})", entry.user) };
            let action = if entry.description.is_empty() { &entry.action } else { &entry.description };
            let outcome = match entry.outcome {
                _ if !entry.allowed => Cell::styled(BAD, "refused"),
                Some(AuditOutcome::Done) => Cell::plain("done"),
                Some(other) => Cell::styled(BAD, other.as_str()),
                None => Cell::plain("allowed"),
            };
            table.row([
                Cell::plain(relative(entry.at)),
                Cell::plain(who),
                Cell::optional(entry.account.as_ref()),
                Cell::plain(action),
                outcome,
                Cell::plain(entry.count.to_string()),
            ]);
        }
        table.print()
    })
}
