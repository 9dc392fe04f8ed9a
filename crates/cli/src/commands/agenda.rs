use jiff::civil::Date;
use jiff::fmt::temporal::DateTimePrinter;
use jiff::tz::TimeZone;
use jiff::{Timestamp, Zoned};
use lanyard_client::Client;
use lanyard_protocol::{AgendaEntry, AgendaQuery, Moment};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::{Cell, Format, STRONG, Table, WARY, note, paint, say};

/// Show today's events and due tasks, across accounts
///
/// Times are in this computer's time zone, or in that of TZ.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard agenda", "lanyard agenda --date 2027-01-04 --days 5"])]
pub struct Args {
    /// The first day, as YYYY-MM-DD [default: today]
    #[arg(long)]
    date: Option<Date>,
    /// How many days
    #[arg(long, value_name = "N", default_value_t = 1)]
    days: u16,
    /// Only this account's
    #[arg(long)]
    account: Option<String>,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { date, days, account, format }: Args, client: &Client) -> Outcome {
    let now = Zoned::now();
    let time_zone = zone_name(&now);
    let entries = client.agenda(&AgendaQuery { date, days: Some(days), time_zone: Some(time_zone), account })?;
    format.print(&entries, |entries| {
        if entries.is_empty() {
            note("No events, and nothing is due.");
        }
        for (index, day) in entries.chunk_by(|one, other| one.day == other.day).enumerate() {
            say(format!(
                "{}{}",
                if index > 0 { "\n" } else { "" },
                paint(STRONG, &day[0].day.strftime("%A, %-d %B %Y").to_string())
            ))?;
            let mut table = Table::details(2);
            day.iter().for_each(|entry| {
                table.row([
                    when(entry, now.time_zone()),
                    Cell::faint(&entry.item.account),
                    Cell::plain(&entry.item.title),
                ])
            });
            table.print()?;
        }
        Ok(())
    })
}

/// A zone that is only a file has no name to send, so its present offset stands in.
pub(super) fn zone_name(now: &Zoned) -> String {
    DateTimePrinter::new().time_zone_to_string(now.time_zone()).unwrap_or_else(|_| now.strftime("%:z").to_string())
}

fn when(AgendaEntry { day, all_day, overdue, item }: &AgendaEntry, zone: &TimeZone) -> Cell {
    let local = |time: Timestamp| time.to_zoned(zone.clone());
    let clock = |time: Timestamp| {
        if local(time).date() == *day { local(time).strftime("%H:%M").to_string() } else { "…".to_owned() }
    };
    match (item.starts_at, item.ends_at, item.due_at) {
        (None, _, Some(Moment::Day(due))) if *overdue => Cell::styled(WARY, due.strftime("due %-d %b").to_string()),
        (None, _, Some(Moment::At(due))) if *overdue => {
            Cell::styled(WARY, local(due).strftime("due %-d %b").to_string())
        }
        (None, _, Some(Moment::At(due))) => Cell::plain(format!("due {}", clock(due))),
        (None, ..) => Cell::plain("due"),
        (Some(Moment::At(start)), Some(Moment::At(end)), _) if !all_day && end > start => {
            Cell::plain(format!("{}–{}", clock(start), clock(end)))
        }
        (Some(Moment::At(start)), ..) if !all_day => Cell::plain(clock(start)),
        _ => Cell::plain("all day"),
    }
}
