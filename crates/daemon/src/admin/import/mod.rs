//! Accounts from another token store's export. All rows go in together, or none does.

mod decrypt;
mod expiry;
mod row;
mod table;

use std::collections::{BTreeSet, HashMap};
use std::num::NonZero;
use std::thread;

use lanyard_protocol::{ApiResult, ImportReport, ImportRequest, ImportRow, RowFate, Secret, clock, text};
use lanyard_vault::{Imported, ImportedRow, UserRef, VaultError};
use sha2::{Digest, Sha256};

use crate::components::Components;
use crate::input::{read_file, within_limit};
use crate::runtime::{blocking, internal_fault};
use crate::tokens::whose;

/// Each key derivation takes 16 MiB.
const MOST_THREADS: usize = 4;

const STOP_THE_SOURCE: &str =
    "Stop the old store from refreshing these accounts: two live copies spend each other's refresh tokens.";

pub(crate) async fn import(app: &Components, scope: UserRef, request: ImportRequest) -> ApiResult<ImportReport> {
    let file = blocking(|| content(request.content, request.path.as_deref()))?;
    let records = blocking(|| table::read(file.expose()))?;
    let settings = app.settings.current();
    let reader =
        row::RowReader { providers: &settings.providers, key: decrypt::SourceKey::new(request.key), now: clock::now() };
    let mut read = blocking(|| read_in_parallel(&reader, &records))?;
    refuse_repeats(&mut read);

    let mut rows: Vec<ImportRow> = (records.iter().zip(&read).zip(1..))
        .map(|((record, outcome), row)| ImportRow {
            row,
            line: record.line,
            fate: RowFate::Bad,
            name: None,
            provider: outcome.as_ref().ok().map(|good| good.grant.provider.clone()),
            status: None,
            label: outcome.as_ref().ok().and_then(|good| good.grant.label.clone()),
            replaces: None,
            problem: outcome.as_ref().err().cloned(),
        })
        .collect();
    let good: Vec<&Imported> = read.iter().flatten().collect();
    let decide = |fates: &[Result<ImportedRow, VaultError>]| {
        for (row, fate) in rows.iter_mut().filter(|row| row.problem.is_none()).zip(fates) {
            match fate {
                Ok(ImportedRow { fate, saved }) => {
                    (row.fate, row.name, row.status) =
                        (*fate, Some(saved.account.name.clone()), Some(saved.account.status));
                    row.replaces = saved.previous.as_ref().map(|previous| whose(previous).to_owned());
                }
                Err(refusal) => row.problem = Some(refusal.to_string()),
            }
        }
        let bad = rows.iter().filter(|row| row.fate == RowFate::Bad).count();
        let is_as_previewed = request.previewed.as_ref().is_none_or(|seen| *seen == preview_of(&file, &rows));
        !request.dry_run && is_as_previewed && (bad == 0 || (request.skip_bad && bad < rows.len()))
    };
    let changed = app.tokens.import(scope, &good, decide)?;
    if let Some(changed) = &changed {
        for saved in changed {
            app.syncer.follow_login(saved).await;
        }
        tracing::info!("imported {}", text::counted(changed.len(), "account"));
    }
    let preview = preview_of(&file, &rows);
    Ok(ImportReport { imported: changed.is_some(), rows, preview, warnings: import_warnings(app, scope, &good) })
}

/// It covers the fates too, since a sign-in after the preview can turn a new account into a replaced login.
fn preview_of(file: &Secret, rows: &[ImportRow]) -> String {
    let mut hash = Sha256::new_with_prefix(file.expose());
    for ImportRow { fate, name, replaces, .. } in rows {
        hash.update(serde_json::json!([fate, name, replaces]).to_string());
    }
    hex::encode(&hash.finalize()[..8])
}

fn import_warnings(app: &Components, scope: UserRef, rows: &[&Imported]) -> Vec<String> {
    let grants = rows.iter().map(|row| &row.grant).filter(|grant| grant.tokens.refresh_token.is_some());
    let refreshing: BTreeSet<&str> = grants.map(|grant| grant.provider.as_str()).collect();
    let lacks_app = |id: &&&str| {
        app.settings.provider(id).is_ok_and(|provider| {
            provider.manifest.oauth.client_id.is_none()
                && matches!(app.sessions.known_client(scope, &provider, None, &Default::default()), Ok(None))
        })
    };
    let no_app = refreshing.iter().filter(lacks_app).map(|id| {
        format!(
            "A refresh token works only with the app that it was issued to, and {id} has none here. \
             Set the old store's client_id, and any client_secret, in providers/{id}.toml."
        )
    });
    no_app.chain((!refreshing.is_empty()).then(|| STOP_THE_SOURCE.to_owned())).collect()
}

fn content(sent: Option<Secret>, path: Option<&str>) -> ApiResult<Secret> {
    match sent {
        Some(text) => within_limit(text.expose()).map(drop).map(|()| text),
        None => Ok(Secret::new(text::decode(&read_file(path)?))),
    }
}

/// A row may need its own scrypt key, which takes some 40 ms.
fn read_in_parallel(
    reader: &row::RowReader<'_>,
    records: &[table::Record],
) -> ApiResult<Vec<Result<Imported, String>>> {
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS);
    thread::scope(|scope| {
        let read_part = |part: &[table::Record]| -> Vec<_> {
            part.iter().map(|record| reader.read(record.cells.as_ref()?)).collect()
        };
        let parts: Vec<_> =
            records.chunks(records.len().div_ceil(threads)).map(|part| scope.spawn(move || read_part(part))).collect();
        let parts: Result<Vec<_>, _> = parts.into_iter().map(|part| part.join()).collect();
        Ok(parts.map_err(|_| internal_fault())?.into_iter().flatten().collect())
    })
}

/// Of two rows for one account, only the user knows which has the live token.
fn refuse_repeats(rows: &mut [Result<Imported, String>]) {
    let mut first_rows = HashMap::new();
    for (row, number) in rows.iter_mut().zip(1u64..) {
        let Ok(Imported { grant, mark, .. }) = row else { continue };
        let first =
            *first_rows.entry((grant.provider.clone(), mark.clone().or(grant.account_id.clone()))).or_insert(number);
        if first != number {
            *row = Err(format!("it is the same account as row {first}; remove the older of the two"));
        }
    }
}
