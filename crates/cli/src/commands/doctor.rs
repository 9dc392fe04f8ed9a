use lanyard_client::Client;
use lanyard_protocol::{Check, Verdict};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::output::{BAD, COMMAND, Cell, Format, GOOD, STRONG, Table, WARY};

/// Check this installation, and say how to mend what is wrong
///
/// The exit code is 1 when a check fails. Warnings leave it at 0.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard doctor", "lanyard doctor --json", "lanyard doctor --repair"])]
pub struct Args {
    /// Rebuild a damaged database from all that can be read. The damaged file is kept
    #[arg(long)]
    repair: bool,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { repair, format }: Args, client: &Client) -> Outcome {
    let mut checks = examine(client);
    if repair {
        if let Some(address) = client.remote_address() {
            return Err(Failure::other(format!("The database is on the computer at {address}. Repair it there.")));
        }
        // A sound vault is left running, since it may need its passphrase after a restart.
        let is_sound = checks.iter().any(|check| check.name == "database" && check.verdict == Verdict::Pass);
        let mut notes = if is_sound { Vec::new() } else { client.repair()? };
        if notes.is_empty() {
            notes.push("The database is not damaged, so nothing was changed.".to_owned());
        }
        let repaired = notes.into_iter().enumerate().map(|(index, detail)| Check {
            name: "repair".to_owned(),
            // After the summary come the things that were lost.
            verdict: if index == 0 { Verdict::Pass } else { Verdict::Warn },
            detail,
            remedy: None,
        });
        checks = repaired.chain(if is_sound { checks } else { examine(client) }).collect();
    }
    let printed = format.print(&checks, |checks| print(checks));
    if checks.iter().any(|check| check.verdict == Verdict::Fail) { Err(Failure::Exit(1)) } else { printed }
}

/// A daemon that cannot start is a finding like any other.
fn examine(client: &Client) -> Vec<Check> {
    client.doctor().unwrap_or_else(|error| {
        vec![Check { name: "daemon".to_owned(), verdict: Verdict::Fail, detail: error.message, remedy: None }]
    })
}

fn print(checks: &[Check]) -> Outcome {
    let mut table = Table::details(0);
    for check in checks {
        let style = match check.verdict {
            Verdict::Pass => GOOD,
            Verdict::Warn => WARY,
            Verdict::Fail => BAD,
        };
        table.row([
            Cell::styled(style, check.verdict.as_str()),
            Cell::styled(STRONG, &check.name),
            Cell::plain(&check.detail),
        ]);
        if let Some(remedy) = &check.remedy {
            table.row([Cell::plain(""), Cell::plain(""), Cell::styled(COMMAND, remedy)]);
        }
    }
    table.print()
}
