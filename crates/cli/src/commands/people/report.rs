//! What an import did, or would do.

use lanyard_protocol::text::counted;
use lanyard_protocol::{PeopleImportReport, Person, PersonChange};

use super::listing::{print, rate_words, status_words};
use crate::failure::{Failure, Outcome};
use crate::output::{Cell, Format, Table, done, note, say, warn};

fn print_columns(report: &PeopleImportReport) -> Outcome {
    let used = report.columns.iter().filter_map(|it| Some(format!("{} as {}", it.column, it.used_as.as_ref()?)));
    let ignored = report.columns.iter().filter(|it| it.used_as.is_none()).map(|it| Cell::plain(&it.column));
    let mut table = Table::details(0);
    table.fields("Columns used", used.map(Cell::plain));
    table.fields("Ignored", ignored);
    table.print()
}

fn print_changes(report: &PeopleImportReport) -> Outcome {
    let details = |person: &Person| {
        let Person { name, email, role, department, employment_status, .. } = person.clone();
        let status = status_words(employment_status).to_owned();
        [Some(name), email, role, department, Some(status), rate_words(person)]
    };
    let (mut table, mut added) = (Table::listing(&["UPDATED", "WHAT", "OLD", "NEW"]), Vec::new());
    for PersonChange { before, after } in &report.changes {
        let Some(before) = before else {
            added.push(after.clone());
            continue;
        };
        let pairs = details(before).into_iter().zip(details(after));
        for (what, (old, new)) in ["name", "email", "role", "department", "status", "an hour"].into_iter().zip(pairs) {
            if old != new {
                table.row([after.email.clone(), Some(what.to_owned()), old, new].map(Cell::optional));
            }
        }
    }
    if report.updated > 0 {
        say("").and_then(|()| table.print())?;
    }
    if !added.is_empty() {
        say("\nNew people:").and_then(|()| print(&added, true))?;
    }
    match (report.created + report.updated).saturating_sub(report.changes.len() as u64) {
        0 => Ok(()),
        unseen => say(format!("and {unseen} more")),
    }
}

pub(super) fn report_import(format: Format, report: &PeopleImportReport) -> Outcome {
    report.warnings.iter().for_each(|warning| warn(warning));
    report.problems.iter().for_each(|it| warn(&format!("row {}, column {}: {}", it.row, it.column, it.problem)));
    let counts = format!("{} new, {} updated, {} unchanged", report.created, report.updated, report.unchanged);
    format.print(report, |report| match (report.imported, report.problem_count) {
        (true, _) => print_columns(report).and_then(|()| done(format!("Imported: {counts}."))),
        (false, 0) => {
            print_columns(report)?;
            print_changes(report)?;
            say(format!("\nA dry run: {counts}. Nothing was changed."))?;
            if !report.changes.is_empty() {
                note(format!(
                    "To import exactly this, put `--previewed {}` in place of `--dry-run`.",
                    report.preview_id
                ));
            }
            Ok(())
        }
        _ => print_columns(report),
    })?;
    if report.problem_count > 0 {
        return Err(Failure::other(format!(
            "Nothing was imported: the file has {}. Mend it, and import it again.",
            counted(report.problem_count, "problem")
        )));
    }
    Ok(())
}
