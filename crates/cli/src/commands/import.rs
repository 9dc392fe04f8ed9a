use std::fs::File;
use std::path::PathBuf;
use std::{env, io};

use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{ImportReport, ImportRequest, ImportRow, MAX_IMPORT_BYTES, RowFate, Secret, expand_tilde};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::interrupt::see_through;
use crate::output::{Cell, Format, Table, done, note, say, warn};

/// Past this many, bad rows are only counted. `--json` has them all.
const MOST_PROBLEMS: usize = 50;

/// Take over the accounts of a server-side token store, from JSON, JSON Lines or CSV
///
/// Encrypted tokens are opened with the source's key, from the variable ENCRYPTION_KEY. While a row is bad,
/// nothing is imported.
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard import accounts.csv --dry-run",
    "ENCRYPTION_KEY=$(cat old.key) lanyard import accounts.json",
])]
pub struct Args {
    /// The export, or - for stdin
    file: PathBuf,
    /// Only show what would happen
    #[arg(long)]
    dry_run: bool,
    /// Import only if the file and its outcome are those of the dry run that printed this code
    #[arg(long, value_name = "CODE", conflicts_with = "dry_run")]
    previewed: Option<String>,
    /// Import the good rows, and leave out the bad ones
    #[arg(long)]
    skip_bad: bool,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { file, dry_run, previewed, skip_bad, format }: Args, client: &Client) -> Outcome {
    let content = if file.as_os_str() == "-" {
        input::read_all(io::stdin(), MAX_IMPORT_BYTES)?
    } else {
        let opened = File::open(expand_tilde(&file))
            .map_err(|error| Failure::other(format!("Cannot open {}: {error}. Check the path.", file.display())))?;
        input::read_all(opened, MAX_IMPORT_BYTES)?
    };
    let key = env::var("ENCRYPTION_KEY").ok().map(Secret::new);
    let request = ImportRequest { content: Some(content), path: None, key, dry_run, skip_bad, previewed };
    let report = if dry_run { client.import(&request) } else { see_through(|| client.import(&request)) }?;
    if !report.imported && request.previewed.is_some_and(|seen| seen != report.preview) {
        return Err(Failure::other(
            "Nothing was imported: the file or the accounts have changed since that preview. Run it with --dry-run again.",
        ));
    }

    let bad: Vec<&ImportRow> = report.rows.iter().filter(|row| row.fate == RowFate::Bad).collect();
    for row in bad.iter().take(MOST_PROBLEMS) {
        warn(&format!("row {} (line {}): {}", row.row, row.line, row.problem.as_deref().unwrap_or_default()));
    }
    let is_stopped = !bad.is_empty() && (!skip_bad || bad.len() == report.rows.len());
    format.print(&report, |report| if is_stopped && !dry_run { Ok(()) } else { print(report) })?;
    if is_stopped {
        let advice = if bad.len() < report.rows.len() { ", or leave out what is bad with --skip-bad" } else { "" };
        return Err(Failure::other(format!(
            "Nothing was imported: {} of {} cannot be used. Mend what is named above{advice}.",
            bad.len(),
            counted(report.rows.len(), "row")
        )));
    }
    report.warnings.iter().for_each(|warning| warn(warning));
    Ok(())
}

fn print(report: &ImportReport) -> Outcome {
    let mut table = Table::listing(&["ROW", "NAME", "PROVIDER", "WHOSE", "STATUS", "OUTCOME"]);
    for row in &report.rows {
        let outcome = match row.fate {
            RowFate::Created => "new".to_owned(),
            RowFate::Updated => {
                format!("updated: replaces the login of {}", row.replaces.as_deref().unwrap_or("this account"))
            }
            RowFate::Kept => "left as it is: its tokens here are newer".to_owned(),
            RowFate::Bad => "left out".to_owned(),
        };
        let status = row.status.map(|status| status.as_str());
        table.row([
            Cell::plain(row.row.to_string()),
            Cell::optional(row.name.as_ref()),
            Cell::optional(row.provider.as_ref()),
            Cell::optional(row.label.as_ref()),
            Cell::optional(status),
            Cell::plain(outcome),
        ]);
    }
    table.print()?;
    let accounts = counted(
        report.rows.iter().filter(|row| matches!(row.fate, RowFate::Created | RowFate::Updated)).count(),
        "account",
    );
    if report.imported {
        done(format!("Imported {accounts}."))
    } else {
        say(format!("A dry run: {accounts} can be imported, and nothing was changed."))?;
        note(format!("To import exactly this, put --previewed {} in place of --dry-run.", report.preview));
        Ok(())
    }
}
