use lanyard_client::Client;
use lanyard_protocol::SyncReport;
use lanyard_protocol::text::counted;

use super::{Target, examples};
use crate::failure::Outcome;
use crate::output::{done, warn};

/// Fetch an account's changes now, and wait for the end
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard sync work", "lanyard sync work --json"])]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(Args { target }: Args, client: &Client) -> Outcome {
    let report = client.sync(&target.account)?;
    report.warnings.iter().for_each(|warning| warn(warning));
    target.format.print(&report, |report| done(format!("Synced {}: {}.", target.account, summary(report))))
}

fn summary(report: &SyncReport) -> String {
    let parts: Vec<String> =
        [(report.changed, "new or changed"), (report.removed, "removed"), (report.skipped, "skipped")]
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, fate)| format!("{} {fate}", counted(count, "item")))
            .collect();
    if parts.is_empty() { "nothing changed".to_owned() } else { parts.join(", ") }
}
