use jiff::SignedDuration;
use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{Account, AccountChange};

use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::output::done;

/// Rename an account, or change how often and how far back it syncs
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard set github --name work", "lanyard set work --interval 15m --history-days 365"])]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// A new name
    #[arg(long, group = "change")]
    name: Option<String>,
    /// The time between syncs, such as 90s, 15m or 2h; 0 for the default
    #[arg(long, group = "change", value_parser = seconds)]
    interval: Option<u32>,
    /// How many days back to keep what is finished; 0 for the default
    #[arg(long, group = "change", value_name = "N")]
    history_days: Option<u16>,
}

fn seconds(text: &str) -> Result<u32, &'static str> {
    let length = || text.parse::<SignedDuration>().ok().and_then(|length| length.as_secs().try_into().ok());
    text.parse().ok().or_else(length).ok_or("write it like 90s, 15m or 2h")
}

pub fn run(Args { target, name, interval, history_days }: Args, client: &Client) -> Outcome {
    let account = client
        .change_account(&target.account, &AccountChange { name, sync_interval_seconds: interval, history_days })?;
    target.format.print(&account, |account| {
        let sync = if account.can_sync { format!(" It syncs {}.", schedule(account)) } else { String::new() };
        done(format!("Saved {}.{sync}", account.name))
    })
}

/// "every 5m, 90 days back".
pub(super) fn schedule(account: &Account) -> String {
    let every = account
        .sync_interval_seconds
        .map_or("when asked".to_owned(), |seconds| format!("every {:#}", SignedDuration::from_secs(seconds.into())));
    format!("{every}, {} back", counted(account.history_days, "day"))
}
