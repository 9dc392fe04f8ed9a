mod listing;
mod report;

use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_client::Client;
use lanyard_protocol::pay::{Amount, Pay, Period};
use lanyard_protocol::{
    ApiError, EmploymentStatus, ErrorCode, MAX_IMPORT_BYTES, MAX_PEOPLE_PER_PAGE, PeopleImport, PeopleQuery, Person,
    PersonInput, Secret,
};
pub(super) use listing::decimal;
use listing::{export, print};
use report::report_import;

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::output::{Format, done};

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
        /// Of a text file, such as windows-1251 or shift_jis [default: detected]
        #[arg(long, value_name = "NAME")]
        encoding: Option<String>,
        /// Import only if nothing has changed since the dry run that gave this id
        #[arg(long, value_name = "ID")]
        previewed: Option<String>,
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
    /// Words or part of a name or an email address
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
        Action::Import { file, dry_run, currency, encoding, previewed } => {
            let report = client.import_people(&PeopleImport {
                content: Some(content_of(&file)?),
                path: None,
                currency,
                encoding,
                dry_run,
                previewed,
            })?;
            return report_import(format, &report);
        }
        Action::Add(details) => ("Added", client.add_person(&details.input()?)?),
        Action::Edit { who, details } => ("Saved", client.change_person(id_of(client, &who)?, &details.input()?)?),
        Action::Remove { email } => ("Removed", client.remove_person(id_of(client, &email)?)?),
    };
    format.print(&person, |person| done(format!("{verb} {}.", person.name)))
}

/// In base64. A file that is too large is refused before the slow work of sending it.
fn content_of(file: &Path) -> Outcome<Secret> {
    let bytes = input::read_bytes(file, MAX_IMPORT_BYTES)?;
    if bytes.len() > MAX_IMPORT_BYTES {
        let message = format!("The file is over the limit of {} MiB. Split it.", MAX_IMPORT_BYTES >> 20);
        return Err(ApiError::new(ErrorCode::TooLarge, message).into());
    }
    Ok(Secret::new(BASE64_STANDARD.encode(&*bytes)))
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
