use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{ToSpan, Zoned};
use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{Meeting, MeetingCosts, MeetingQuery, Money, WeekCost};

use super::{agenda, people};
use crate::args::examples;
use crate::failure::Outcome;
use crate::output::{Cell, Format, JsonArray, Table, note, say, warn};

/// Show what meetings cost, from synced calendars and the people directory
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard meetings", "lanyard meetings --from 2027-01-01 --to 2027-03-31 --weeks"])]
pub struct Args {
    /// The first day, as YYYY-MM-DD [default: four weeks before the end]
    #[arg(long)]
    from: Option<Date>,
    /// The last day [default: the end of this week]
    #[arg(long)]
    to: Option<Date>,
    /// Sum up by week and department
    #[arg(long)]
    weeks: bool,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { from, to, weeks, format }: Args, client: &Client) -> Outcome {
    let now = Zoned::now();
    let query = MeetingQuery { from, to, time_zone: Some(agenda::zone_name(&now)) };
    let headings: &[&str] =
        if weeks { &["WEEK OF", "DEPARTMENT", "COST"] } else { &["WHEN", "LENGTH", "COST", "PEOPLE", "TITLE"] };
    let (mut count, mut array, mut table) = (0_usize, JsonArray::default(), Table::listing(headings));
    let costs = client.each_meeting(&query, |meeting| {
        count += 1;
        match (weeks, format.json) {
            (true, _) => Ok(()),
            (false, true) => array.push(&meeting),
            (false, false) => {
                table.row(meeting_row(meeting, now.time_zone()));
                table.print_if_long()
            }
        }
    })??;
    let gaps = gaps(&costs);
    let (before, after): (Vec<_>, Vec<_>) = gaps.iter().partition(|(first, _)| *first == costs.from);
    let gap_row = |(first, last): &(Date, Date)| {
        [Cell::plain(format!("{first} to {last}")), Cell::plain(""), Cell::faint("not synced")]
    };
    if weeks && format.json {
        costs.weeks.iter().try_for_each(|week| array.push(week))?;
    } else if weeks {
        let rows = before.into_iter().map(gap_row).chain(costs.weeks.iter().map(week_row));
        rows.chain(after.into_iter().map(gap_row)).for_each(|row| table.row(row));
    }
    for (first, last) in &gaps {
        let way = match costs.synced_from {
            Some(synced) if *last < synced => "`lanyard set ACCOUNT --history-days N` keeps more",
            _ => "A calendar is synced for a year ahead",
        };
        warn(&format!(
            "The days from {first} to {last} are not synced for every calendar, so meetings may be missing. {way}."
        ));
    }

    let MeetingCosts { from, to, totals, .. } = costs;
    if format.json {
        return array.finish();
    }
    if count == 0 {
        note(format!("No meeting is synced from {from} to {to}."));
        return Ok(());
    }
    table.print()?;
    let least = if gaps.is_empty() || totals.is_empty() { "" } else { "at least " };
    say(format!("\n{} from {from} to {to}: {least}{}", counted(count, "meeting"), money(&totals)))
}

/// The first and last day of each stretch that was asked for, and is not synced.
fn gaps(MeetingCosts { from, to, synced_from, synced_to, .. }: &MeetingCosts) -> Vec<(Date, Date)> {
    let before = synced_from.map(|first| (*from, first.saturating_sub(1.day()).min(*to)));
    let after = synced_to.map(|last| (last.saturating_add(1.day()).max(*from), *to));
    before.into_iter().chain(after).filter(|(first, last)| first <= last).collect()
}

fn meeting_row(meeting: Meeting, zone: &TimeZone) -> [Cell; 5] {
    let start = meeting.starts_at.to_zoned(zone.clone()).strftime("%Y-%m-%d %H:%M").to_string();
    let minutes = meeting.ends_at.duration_since(meeting.starts_at).as_mins();
    [start, format!("{minutes} min"), money(&meeting.costs), attendance(&meeting), meeting.title].map(Cell::plain)
}

fn week_row(WeekCost { week, department, cost, partly_synced }: &WeekCost) -> [Cell; 3] {
    let cost = money(std::slice::from_ref(cost)) + if *partly_synced { " (partly synced)" } else { "" };
    [Cell::plain(week.to_string()), Cell::optional(department.as_ref()), Cell::plain(cost)]
}

fn money(amounts: &[Money]) -> String {
    let each: Vec<String> =
        amounts.iter().map(|Money { cents, currency }| format!("{} {currency}", people::decimal(*cents))).collect();
    if each.is_empty() { "unknown".to_owned() } else { each.join(" and ") }
}

fn attendance(meeting: &Meeting) -> String {
    let groups =
        [(&meeting.counted, "counted"), (&meeting.unknown_rate, "with no rate"), (&meeting.unmatched, "unmatched")];
    groups
        .iter()
        .filter(|(emails, _)| !emails.is_empty())
        .map(|(emails, what)| format!("{} {what}", emails.len()))
        .collect::<Vec<_>>()
        .join(", ")
}
