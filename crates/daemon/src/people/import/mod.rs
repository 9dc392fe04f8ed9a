//! People from a spreadsheet. While any cell is wrong or ambiguous, nobody is imported.

mod amount;
mod columns;
mod rows;
mod sheet;

use base64::prelude::{BASE64_STANDARD, Engine};
use columns::Field;
use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{ApiError, ApiResult, PeopleImport, PeopleImportReport, Person};
use zeroize::Zeroizing;

use super::Directory;
use crate::access::{Access, Rule};
use crate::input::{read_file, within_limit};
use crate::runtime::blocking;

const MOST_PROBLEMS: usize = 100;

impl Directory {
    pub(crate) fn import(&self, access: &Access, request: PeopleImport) -> ApiResult<PeopleImportReport> {
        let settings = self.settings.current();
        let config = &settings.config.people;
        let currency = config
            .currency(request.currency.as_deref())
            .map_err(|rule| ApiError::invalid(format!("That cannot be used: {rule}.")))?;
        let bytes = match (request.content, &request.path) {
            (Some(content), _) => within_limit(Zeroizing::new(
                BASE64_STANDARD.decode(content.expose()).map_err(|_| ApiError::invalid("content must be base64."))?,
            ))?,
            (None, path) => access.check(Rule::Local).and_then(|()| read_file(path.as_deref()))?,
        };
        let sheet = blocking(|| sheet::read(&bytes))?;
        drop(bytes);
        let mut read = blocking(|| rows::read(&sheet, config.hours_per_year(), &currency));

        let guesses_currency = read.assumes_currency && request.currency.is_none() && config.currency.is_none();
        if guesses_currency && settings.config_fault.is_some() {
            return Err(ApiError::invalid(
                "Nothing was imported: some amounts name no currency, and config.toml has a fault. Mend it, or name the currency.",
            ));
        }

        let sheet::Sheet { columns, warnings, .. } = sheet;
        let complete = |facts: &mut PersonFacts, present: &Person| {
            let before = PersonFacts::from(present);
            if !columns.has(Field::Role) {
                facts.role = before.role;
            }
            if !columns.has(Field::Department) {
                facts.department = before.department;
            }
            if !columns.has(Field::Status) && !columns.has(Field::Type) {
                facts.status = before.status;
            }
            if columns.pay().next().is_none() {
                facts.rate = before.rate;
            }
        };
        let commits = !request.dry_run && read.problems.is_empty();
        let mut report =
            blocking(|| self.vault.import_people(access.scope, std::mem::take(&mut read.people), commits, complete))?;
        report.problem_count = read.problems.len() as u64;
        report.problems = read.problems.into_iter().take(MOST_PROBLEMS).collect();
        report.warnings.extend(warnings);
        if columns.pay().next().is_none() {
            report.warnings.push("No column is headed Hourly rate or Annual salary, so no rate is imported.".into());
        } else if guesses_currency {
            report.warnings.push(format!("Amounts that name no currency are taken as {currency}."));
        }
        if commits {
            self.people_changed(access.scope);
        }
        Ok(report)
    }
}
