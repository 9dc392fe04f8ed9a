use jiff::tz::TimeZone;
use lanyard_client::Client;
use lanyard_protocol::{Event, LogEntry, LogQuery};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::{BAD, FAINT, Format, GOOD, PLAIN, STRONG, note, paint, say};

/// Show the latest requests to providers and their responses, with secrets redacted
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard logs --account work --failed", "lanyard logs --follow"])]
pub struct Args {
    /// Only this account's requests
    #[arg(long)]
    account: Option<String>,
    /// Only this provider's, those of first sign-ins included
    #[arg(long)]
    provider: Option<String>,
    /// Only the ones that failed
    #[arg(long)]
    failed: bool,
    /// At most this many, the newest last
    #[arg(long, value_name = "N", default_value_t = 100)]
    limit: u32,
    /// Go on printing new ones
    #[arg(long, short, conflicts_with = "json")]
    follow: bool,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { account, provider, failed, limit, follow, format }: Args, client: &Client) -> Outcome {
    let account = account.map(|name| client.account(&name).map_or(name, |account| account.name));
    let query = LogQuery { account, provider, failed: failed.then_some(true), limit: Some(limit) };
    let events = follow.then(|| client.events()).transpose()?;
    let mut entries = client.logs(&query)?;
    entries.reverse();
    if entries.is_empty() && !follow && !format.json {
        note("No request is logged that matches.");
    }
    format.print(&entries, |entries| entries.iter().try_for_each(print))?;
    events.into_iter().flatten().try_for_each(|event| match event {
        Event::Logged { entry } if query.matches(&entry) && !entries.contains(&entry) => print(&entry),
        _ => Ok(()),
    })
}

fn print(entry: &LogEntry) -> Outcome {
    let time = entry.at.to_zoned(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S").to_string();
    let status = paint(
        if entry.failed { BAD } else { GOOD },
        &entry.status.map_or(if entry.failed { "---" } else { "OK" }.to_owned(), |status| status.to_string()),
    );
    let who = paint(STRONG, entry.account.as_ref().unwrap_or(&entry.provider));
    let request = paint(PLAIN, &format!("{} {} {}", entry.purpose, entry.method, entry.url));
    say(format!(
        "{} {status} {who} {request} {}",
        paint(FAINT, &time),
        paint(FAINT, &format!("{} ms", entry.duration_ms))
    ))?;
    let details = [("sent", &entry.sent), ("got ", &entry.received)];
    details
        .iter()
        .filter(|(_, text)| !text.is_empty())
        .try_for_each(|(label, text)| say(format!("    {label} {}", paint(FAINT, text))))
}
