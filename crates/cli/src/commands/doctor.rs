use lanyard_client::Client;
use lanyard_protocol::{Check, Verdict};

use super::examples;
use crate::failure::{Failure, Outcome};
use crate::output::{BAD, COMMAND, Cell, Format, GOOD, STRONG, Table, WARY};

/// Check this installation, and say how to mend what is wrong
///
/// The exit code is 1 when a check fails. Warnings leave it at 0.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard doctor", "lanyard doctor --json"])]
pub struct Args {
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { format }: Args, client: &Client) -> Outcome {
    // A daemon that cannot start is a finding like any other.
    let checks = client.doctor().unwrap_or_else(|error| {
        vec![Check { name: "daemon".to_owned(), verdict: Verdict::Fail, detail: error.message, remedy: None }]
    });
    let printed = format.print(&checks, |checks| print(checks));
    if checks.iter().any(|check| check.verdict == Verdict::Fail) { Err(Failure::Exit(1)) } else { printed }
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
