use jiff::civil::Date;
use jiff::fmt::temporal::DateTimePrinter;
use jiff::tz::TimeZone;
use jiff::{Timestamp, Zoned};
use lanyard_client::Client;
use lanyard_protocol::{AgendaEntry, AgendaQuery, Moment};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::account::note_gaps;
use crate::output::time::relative;
use crate::output::{Cell, Format, JsonArray, STRONG, Table, WARY, note, paint, say};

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
    let query = AgendaQuery { date, days: Some(days), time_zone: Some(time_zone), account };
    if format.json {
        let mut array = JsonArray::default();
        client.each_agenda_entry(&query, |entry| array.push(&entry))??;
        return array.finish();
    }
    let (mut day, mut table) = (None, Table::details(2));
    client.each_agenda_entry(&query, |entry| {
        if day != Some(entry.day) {
            std::mem::replace(&mut table, Table::details(2)).print()?;
            let gap = if day.replace(entry.day).is_some() { "\n" } else { "" };
            say(format!("{gap}{}", paint(STRONG, &entry.day.strftime("%A, %-d %B %Y").to_string())))?;
        }
        let item = &entry.item;
        let calendar = item.container.as_ref().filter(|_| item.kind == "event");
        let stale = entry.stale_since.map(|since| Cell::styled(WARY, format!("as of {}", relative(since))));
        let about = [when(&entry, now.time_zone()), Cell::faint(&item.account), Cell::plain(&item.title)];
        table.row(about.into_iter().chain(calendar.map(Cell::faint)).chain(stale));
        table.print_if_long()
    })??;
    table.print()?;
    if !note_gaps(client, query.account.as_deref()) && day.is_none() {
        note("No events, and nothing is due.");
    }
    Ok(())
}

/// A zone that is only a file has no name to send, so its present offset stands in.
pub(super) fn zone_name(now: &Zoned) -> String {
    DateTimePrinter::new().time_zone_to_string(now.time_zone()).unwrap_or_else(|_| now.strftime("%:z").to_string())
}

fn when(AgendaEntry { day, all_day, overdue, item, .. }: &AgendaEntry, zone: &TimeZone) -> Cell {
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
