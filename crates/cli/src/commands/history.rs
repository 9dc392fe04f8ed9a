use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{Activity, ActivityKind};

use super::sync;
use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::output::time::relative;
use crate::output::{Cell, Table, WARY};

/// List an account's latest sign-ins, refreshes, syncs and changes of status, newest first
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard history work", "lanyard history work --json"])]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(Args { target }: Args, client: &Client) -> Outcome {
    target.format.print(&client.history(&target.account)?.activity, |activity| {
        let mut table = Table::listing(&["WHEN", "WHAT", "OUTCOME"]);
        for entry in activity {
            let what = if entry.kind == ActivityKind::SignIn { "sign-in" } else { entry.kind.as_str() };
            table.row([Cell::plain(relative(entry.at)), Cell::plain(what), outcome(entry)]);
        }
        table.print()
    })
}

fn outcome(activity: &Activity) -> Cell {
    match (&activity.error, &activity.report) {
        (Some(error), _) => Cell::styled(WARY, error),
        (None, Some(report)) => {
            Cell::plain(format!("{} ({})", sync::summary(report), counted(report.requests, "request")))
        }
        (None, None) => Cell::plain("done"),
    }
}
