//! Putting a file's entries into the directory, and saying what that changes.

use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{PeopleImportReport, PersonChange};
use lanyard_vault::{PeopleWriter, Result};
use sha2::{Digest, Sha256};

use super::rows::Entry;

const PREVIEW_ROWS: usize = 20;
/// Of the updated, and again of the new.
const MOST_CHANGES: usize = 1_000;

fn feed(digest: &mut Sha256, facts: Option<&PersonFacts>) {
    let said = facts.map(|PersonFacts { name, email, role, department, status, rate }| {
        (name, email, role, department, status, rate.as_ref().map(|rate| (rate.cents, &rate.currency)))
    });
    digest.update(serde_json::to_vec(&said).unwrap_or_default());
}

/// `digest` has been fed the file. With each change added, it names the preview.
pub(super) fn apply(
    directory: &PeopleWriter<'_>,
    entries: Vec<Entry>,
    mut digest: Sha256,
) -> Result<PeopleImportReport> {
    let (mut report, mut added, mut from_hr) = (PeopleImportReport::default(), Vec::new(), 0u64);
    for entry in entries {
        let email = entry.email.clone();
        let before = directory.with_email(&email)?;
        let old = before.as_ref().map(PersonFacts::from);
        let new = entry.over(old.as_ref());
        let is_from_hr = before.as_ref().is_some_and(|before| before.source_id.is_some());
        from_hr += u64::from(is_from_hr);
        if !is_from_hr && directory.put(before.as_ref(), &new)? {
            feed(&mut digest, old.as_ref());
            feed(&mut digest, Some(&new));
            let (count, list) = match before {
                Some(_) => (&mut report.updated, &mut report.changes),
                None => (&mut report.created, &mut added),
            };
            *count += 1;
            if list.len() < MOST_CHANGES {
                list.extend(directory.with_email(&email)?.map(|after| PersonChange { before, after }));
            }
        } else {
            report.unchanged += 1;
        }
        if report.preview.len() < PREVIEW_ROWS {
            report.preview.extend(directory.with_email(&email)?);
        }
    }
    report.changes.extend(added);
    report.preview_id = hex::encode(&digest.finalize()[..8]);
    report.warnings.extend(
        (from_hr > 0)
            .then(|| format!("An HR system lists {from_hr} of these people, and its entries stay as they are.")),
    );
    Ok(report)
}
