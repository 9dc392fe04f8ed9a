use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_client::Client;
use lanyard_protocol::pay::{Amount, Pay, Period};
use lanyard_protocol::text::counted;
use lanyard_protocol::{
    EmploymentStatus, MAX_IMPORT_BYTES, MAX_PEOPLE_PER_PAGE, PeopleImport, PeopleImportReport, PeopleQuery, Person,
    PersonInput, Secret,
};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::output::{Cell, Format, Table, csv, done, note, say, warn};

/// Keep the people directory, from which `lanyard meetings` gets its rates
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard people import staff.xlsx --dry-run",
    "lanyard people list --department Sales",
    "lanyard people edit lead@example.com --rate 62.50",
])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List people by name; only admins see rates
    List(Filter),
    /// Print them as CSV, which `import` reads back
    Export(Filter),
    /// Add people from CSV, TSV or xlsx, and update those who are there by their email address
    Import {
        /// The file, or - for stdin
        file: PathBuf,
        /// Only show what would happen
        #[arg(long)]
        dry_run: bool,
        /// For amounts that name none [default: the config's, or USD]
        #[arg(long, value_name = "CODE")]
        currency: Option<String>,
    },
    /// Add someone; all but the currency and the status are needed
    Add(Details),
    /// Change someone who is not from an HR system
    Edit {
        #[arg(value_name = "EMAIL")]
        who: String,
        #[command(flatten)]
        details: Details,
    },
    /// Remove someone who is not from an HR system
    Remove { email: String },
}

#[derive(clap::Args)]
struct Filter {
    /// Part of a name or an email address
    text: Option<String>,
    #[arg(long)]
    role: Option<String>,
    #[arg(long)]
    department: Option<String>,
    /// full-time, part-time, contractor or inactive
    #[arg(long, value_parser = status)]
    status: Option<EmploymentStatus>,
}

#[derive(clap::Args)]
struct Details {
    #[arg(long)]
    name: Option<String>,
    #[arg(long)]
    email: Option<String>,
    #[arg(long)]
    role: Option<String>,
    #[arg(long)]
    department: Option<String>,
    /// For an hour, such as 62.50; - reads it from stdin, which keeps it out of the shell's history
    #[arg(long)]
    rate: Option<String>,
    /// [default: the config's, or USD]
    #[arg(long, value_name = "CODE")]
    currency: Option<String>,
    /// full-time, part-time, contractor or inactive
    #[arg(long, value_parser = status)]
    status: Option<EmploymentStatus>,
}

fn status(word: &str) -> Result<EmploymentStatus, &'static str> {
    EmploymentStatus::from_text(word).ok_or("choose full-time, part-time, contractor or inactive")
}

impl Details {
    fn input(self) -> Outcome<PersonInput> {
        let Self { name, email, role, department, rate, currency, status } = self;
        let cents = |text: String| {
            let text = if text == "-" { input::read_secret("hourly rate")? } else { Secret::new(text) };
            let rate = Amount::parse(text.expose())
                .and_then(|amount| Pay { amount, period: Period::Hour, currency: None }.hourly(1, ""));
            rate.map(|rate| rate.cents).ok_or_else(|| Failure::Usage("Write the rate like 62.50.".to_owned()))
        };
        Ok(PersonInput {
            name,
            email,
            role,
            department,
            hourly_rate_cents: rate.map(cents).transpose()?,
            currency,
            employment_status: status,
        })
    }
}

pub fn run(Args { action, format }: Args, client: &Client) -> Outcome {
    let (verb, person) = match action {
        Action::List(filter) => {
            let (people, shows_rates) = fetch(client, filter)?;
            return format.print(&people, |people| print(people, shows_rates));
        }
        Action::Export(filter) => {
            return fetch(client, filter).and_then(|(people, shows_rates)| export(&people, shows_rates));
        }
        Action::Import { file, dry_run, currency } => {
            let content = Secret::new(BASE64_STANDARD.encode(&*input::read_bytes(&file, MAX_IMPORT_BYTES)?));
            let report =
                client.import_people(&PeopleImport { content: Some(content), path: None, currency, dry_run })?;
            return report_import(format, &report);
        }
        Action::Add(details) => ("Added", client.add_person(&details.input()?)?),
        Action::Edit { who, details } => ("Saved", client.change_person(id_of(client, &who)?, &details.input()?)?),
        Action::Remove { email } => ("Removed", client.remove_person(id_of(client, &email)?)?),
    };
    format.print(&person, |person| done(format!("{verb} {}.", person.name)))
}

fn fetch(client: &Client, Filter { text, role, department, status }: Filter) -> Outcome<(Vec<Person>, bool)> {
    let (mut query, mut people) =
        (PeopleQuery { q: text, role, department, status, offset: None, limit: Some(MAX_PEOPLE_PER_PAGE) }, Vec::new());
    loop {
        let page = client.people(&query)?;
        let is_last = page.people.len() < MAX_PEOPLE_PER_PAGE as usize;
        people.extend(page.people);
        if is_last {
            return Ok((people, page.shows_rates));
        }
        query.offset = people.len().try_into().ok();
    }
}

fn id_of(client: &Client, email: &str) -> Outcome<i64> {
    let email = email.trim().to_lowercase();
    let (people, _) = fetch(client, Filter { text: Some(email.clone()), role: None, department: None, status: None })?;
    let person = people.iter().find(|person| person.email.as_ref().is_some_and(|own| own.to_lowercase() == email));
    person
        .map(|person| person.id)
        .ok_or_else(|| Failure::other(format!("Nobody has the address {email}. `lanyard people list` shows them.")))
}

/// "62.50".
pub(super) fn decimal(cents: u64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

fn status_words(status: EmploymentStatus) -> &'static str {
    match status {
        EmploymentStatus::FullTime => "full-time",
        EmploymentStatus::PartTime => "part-time",
        other => other.as_str(),
    }
}

fn print(people: &[Person], shows_rates: bool) -> Outcome {
    if people.is_empty() {
        note("Nobody matches. People come from BambooHR, Finch, `lanyard people import` and `lanyard people add`.");
        return Ok(());
    }
    let columns = 6 + usize::from(shows_rates);
    let mut table = Table::listing(&["NAME", "EMAIL", "ROLE", "DEPARTMENT", "STATUS", "SOURCE", "AN HOUR"][..columns]);
    for person in people {
        let rate = person
            .hourly_rate_cents
            .zip(person.currency.as_ref())
            .map_or(Cell::faint("unknown"), |(cents, code)| Cell::plain(format!("{} {code}", decimal(cents))));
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

fn export(people: &[Person], shows_rates: bool) -> Outcome {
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

fn report_import(format: Format, report: &PeopleImportReport) -> Outcome {
    report.warnings.iter().for_each(|warning| warn(warning));
    report.problems.iter().for_each(|it| warn(&format!("row {}, column {}: {}", it.row, it.column, it.problem)));
    let counts = format!("{} new, {} updated, {} unchanged", report.created, report.updated, report.unchanged);
    format.print(report, |report| match (report.imported, report.problem_count) {
        (true, _) => done(format!("Imported: {counts}.")),
        (false, 0) => {
            print(&report.preview, true).and_then(|()| say(format!("A dry run: {counts}. Nothing was changed.")))
        }
        _ => Ok(()),
    })?;
    if report.problem_count > 0 {
        return Err(Failure::other(format!(
            "Nothing was imported: the file has {}. Mend it, and import it again.",
            counted(report.problem_count, "problem")
        )));
    }
    Ok(())
}
