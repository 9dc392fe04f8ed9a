use lanyard_client::Client;
use lanyard_protocol::AuditQuery;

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
        let mut table = Table::listing(&["WHEN", "WHO", "ACCOUNT", "ACTION", "TIMES"]);
        for entry in entries {
            let key = entry.key.as_deref().unwrap_or("this computer");
            let who = if entry.user == "owner" { key.to_owned() } else { format!("{key} ({})", entry.user) };
            let action = if entry.allowed {
                Cell::plain(&entry.action)
            } else {
                Cell::styled(BAD, format!("{} (refused)", entry.action))
            };
            table.row([
                Cell::plain(relative(entry.at)),
                Cell::plain(who),
                Cell::optional(entry.account.as_ref()),
                action,
                Cell::plain(entry.count.to_string()),
            ]);
        }
        table.print()
    })
}
