//! People from a spreadsheet. While any cell is wrong or ambiguous, nobody is imported.

mod amount;
mod apply;
mod columns;
mod delimited;
mod pay_heading;
mod rates;
mod rows;
mod sheet;
mod workbook;

use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, PeopleImport, PeopleImportReport};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::{Directory, currency};
use crate::access::{Access, Rule};
use crate::input::{read_file, within_limit};
use crate::runtime::blocking;

const MOST_PROBLEMS: usize = 100;

/// The content decides what kind of file it is, not the name.
fn read_sheet(bytes: &[u8], encoding: Option<&str>) -> ApiResult<sheet::Sheet> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => workbook::read(bytes),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(ApiError::invalid(
            "This is an old .xls file, or a workbook with a password. Save it as .xlsx without one, or as CSV.",
        )),
        _ => delimited::read(bytes, encoding),
    }
}

impl Directory {
    pub(crate) fn import(&self, access: &Access, request: PeopleImport) -> ApiResult<PeopleImportReport> {
        let settings = self.settings.current();
        let config = &settings.config.people;
        let currency = config
            .currency(request.currency.as_deref())
            .map_err(str::to_owned)
            .and_then(currency::existing)
            .map_err(|rule| ApiError::invalid(format!("That cannot be used: {rule}.")))?;
        let bytes = match (request.content, &request.path) {
            (Some(content), _) => within_limit(Zeroizing::new(
                BASE64_STANDARD.decode(content.expose()).map_err(|_| ApiError::invalid("content must be base64."))?,
            ))?,
            (None, path) => access.check(Rule::Local).and_then(|()| read_file(path.as_deref()))?,
        };
        let sheet = blocking(|| read_sheet(&bytes, request.encoding.as_deref()))?;
        let digest = blocking(|| Sha256::new_with_prefix(&*bytes));
        drop(bytes);
        let mut read = blocking(|| rows::read(&sheet, config.hours_per_year(), &currency));

        let guesses_currency = read.assumes_currency && request.currency.is_none() && config.currency.is_none();
        if guesses_currency && settings.config_fault.is_some() {
            return Err(ApiError::invalid(
                "Nothing was imported: some amounts name no currency, and config.toml has a fault. Mend it, or name the currency.",
            ));
        }

        let sheet::Sheet { columns, warnings, .. } = sheet;
        let entries = std::mem::take(&mut read.entries);
        let is_as_previewed =
            |report: &PeopleImportReport| request.previewed.as_ref().is_none_or(|id| *id == report.preview_id);
        let commits = !request.dry_run && read.problems.is_empty();
        let mut report = blocking(|| {
            self.vault.import_people(
                access.scope,
                |directory| apply::apply(directory, entries, digest),
                |report| commits && is_as_previewed(report),
            )
        })?;
        if !is_as_previewed(&report) {
            return Err(ApiError::new(
                ErrorCode::Conflict,
                "Nothing was imported: the file, or what it would change, is not what was previewed. Preview it again.",
            ));
        }
        report.imported = commits;
        report.columns = columns.uses();
        report.problem_count = read.problems.len() as u64;
        report.problems = read.problems.into_iter().take(MOST_PROBLEMS).collect();
        report.warnings.extend(read.warnings.into_iter().chain(warnings));
        if columns.pay.is_empty() {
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
