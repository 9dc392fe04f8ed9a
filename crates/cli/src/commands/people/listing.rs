//! People as a table, and as CSV.

use lanyard_protocol::{EmploymentStatus, Person};

use crate::failure::Outcome;
use crate::output::{Cell, Table, csv, note};

/// "62.50".
pub fn decimal(cents: u64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

pub(super) fn status_words(status: EmploymentStatus) -> &'static str {
    match status {
        EmploymentStatus::FullTime => "full-time",
        EmploymentStatus::PartTime => "part-time",
        other => other.as_str(),
    }
}

pub(super) fn rate_words(person: &Person) -> Option<String> {
    Some(format!("{} {}", decimal(person.hourly_rate_cents?), person.currency.as_ref()?))
}

pub(super) fn print(people: &[Person], shows_rates: bool) -> Outcome {
    if people.is_empty() {
        note("Nobody matches. People come from BambooHR, Finch, `lanyard people import` and `lanyard people add`.");
        return Ok(());
    }
    let columns = 6 + usize::from(shows_rates);
    let mut table = Table::listing(&["NAME", "EMAIL", "ROLE", "DEPARTMENT", "STATUS", "SOURCE", "AN HOUR"][..columns]);
    for person in people {
        let rate = rate_words(person).map_or(Cell::faint("unknown"), Cell::plain);
        let words = [
            Some(person.name.as_str()),
            person.email.as_deref(),
            person.role.as_deref(),
            person.department.as_deref(),
            Some(status_words(person.employment_status)),
            Some(&person.source_type),
        ];
        table.row(words.map(Cell::optional).into_iter().chain([rate]).take(columns));
    }
    table.print()
}

pub(super) fn export(people: &[Person], shows_rates: bool) -> Outcome {
    // Without rates their columns are left out, so that importing the file erases none.
    let columns = if shows_rates { 8 } else { 6 };
    csv::print_rows([
        &["Name", "Email", "Role", "Department", "Status", "Source", "Hourly rate", "Currency"][..columns]
    ])?;
    csv::print_rows(people.iter().cloned().map(|person| {
        let status = status_words(person.employment_status).to_owned();
        let cells = [
            Some(person.name),
            person.email,
            person.role,
            person.department,
            Some(status),
            Some(person.source_type),
            person.hourly_rate_cents.map(decimal),
            person.currency,
        ];
        cells.into_iter().take(columns).map(Option::unwrap_or_default)
    }))
}
