use jiff::Zoned;
use jiff::civil::Date;
use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{Meeting, MeetingCosts, MeetingQuery, Money};

use super::{agenda, people};
use crate::args::examples;
use crate::failure::Outcome;
use crate::output::{Cell, Format, Table, note, say};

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
    let costs = client.meeting_costs(&MeetingQuery { from, to, time_zone: Some(agenda::zone_name(&now)) })?;
    if weeks {
        return format.print(&costs.weeks, |weeks| {
            let row = |week: &lanyard_protocol::WeekCost| {
                [
                    Cell::plain(week.week.to_string()),
                    Cell::optional(week.department.as_ref()),
                    Cell::plain(money(std::slice::from_ref(&week.cost))),
                ]
            };
            print(&costs, &["WEEK OF", "DEPARTMENT", "COST"], weeks.iter().map(row))
        });
    }
    format.print(&costs.meetings, |meetings| {
        let row = |meeting: &Meeting| {
            let start = meeting.starts_at.to_zoned(now.time_zone().clone()).strftime("%Y-%m-%d %H:%M").to_string();
            let minutes = meeting.ends_at.duration_since(meeting.starts_at).as_mins();
            [start, format!("{minutes} min"), money(&meeting.costs), attendance(meeting), meeting.title.clone()]
                .map(Cell::plain)
        };
        print(&costs, &["WHEN", "LENGTH", "COST", "PEOPLE", "TITLE"], meetings.iter().map(row))
    })
}

fn print<const N: usize>(costs: &MeetingCosts, headings: &[&str; N], rows: impl Iterator<Item = [Cell; N]>) -> Outcome {
    if costs.meetings.is_empty() {
        note(format!("No meeting is synced from {} to {}.", costs.from, costs.to));
        return Ok(());
    }
    let mut table = Table::listing(headings);
    rows.for_each(|row| table.row(row));
    table.print()?;
    say(format!(
        "\n{} from {} to {}: {}",
        counted(costs.meetings.len(), "meeting"),
        costs.from,
        costs.to,
        money(&costs.totals)
    ))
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
