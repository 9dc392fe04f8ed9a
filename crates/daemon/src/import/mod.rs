//! Accounts from another token store's export. All rows go in together, or none does.

mod decrypt;
mod expiry;
mod row;
mod table;

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::Read;
use std::num::NonZero;
use std::thread;

use jiff::Timestamp;
use lanyard_protocol::{
    ApiError, ApiResult, ErrorCode, ImportReport, ImportRequest, ImportRow, MAX_IMPORT_BYTES, RowFate, Secret, text,
};
use lanyard_vault::{Imported, ImportedRow, Scope, VaultError};
use zeroize::Zeroizing;

use crate::accounts::whose;
use crate::daemon::{Daemon, internal_fault};
use crate::keys::absolute_path;

/// Each key derivation takes 16 MiB.
const MOST_THREADS: usize = 4;

const STOP_THE_SOURCE: &str =
    "Stop the old store from refreshing these accounts: two live copies spend each other's refresh tokens.";

impl Daemon {
    pub(crate) async fn import(&self, scope: Scope, request: ImportRequest) -> ApiResult<ImportReport> {
        let records = self.on_disk(|_| table::read(content(request.content, request.path.as_deref())?.expose()))?;
        let settings = self.current_settings();
        let reader = row::RowReader {
            providers: &settings.providers,
            key: decrypt::SourceKey::new(request.key),
            now: Timestamp::now(),
        };
        let mut read = self.on_disk(|_| read_in_parallel(&reader, &records))?;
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
        let mut changed = Vec::new();
        self.save_all_unsaved()?;
        self.on_disk(|vault| vault.commit_set_aside())?;
        let decide = |fates: Vec<Result<ImportedRow, VaultError>>| {
            for (row, fate) in rows.iter_mut().filter(|row| row.problem.is_none()).zip(fates) {
                match fate {
                    Ok(ImportedRow { fate, saved }) => {
                        (row.fate, row.name, row.status) =
                            (fate, Some(saved.account.name.clone()), Some(saved.account.status));
                        row.replaces = saved.previous.as_ref().map(|previous| whose(previous).to_owned());
                        changed.extend((fate != RowFate::Kept).then_some(saved));
                    }
                    Err(refusal) => row.problem = Some(refusal.to_string()),
                }
            }
            let bad = rows.iter().filter(|row| row.fate == RowFate::Bad).count();
            !request.dry_run && (bad == 0 || (request.skip_bad && bad < rows.len()))
        };
        let imported = self.on_disk(|vault| vault.import(scope, &good, decide))?;

        if imported {
            for saved in &changed {
                self.adopt_new_login(saved).await;
            }
            tracing::info!("imported {}", text::counted(changed.len(), "account"));
            self.upkeep.note_replaced_secret();
            self.plan_all();
            self.reload_clients();
        }
        Ok(ImportReport { imported, rows, warnings: self.import_warnings(scope, &good) })
    }

    fn import_warnings(&self, scope: Scope, rows: &[&Imported]) -> Vec<String> {
        let grants = rows.iter().map(|row| &row.grant).filter(|grant| grant.tokens.refresh_token.is_some());
        let refreshing: BTreeSet<&str> = grants.map(|grant| grant.provider.as_str()).collect();
        let lacks_app = |id: &&&str| {
            self.provider(id).is_ok_and(|provider| {
                provider.manifest.oauth.client_id.is_none()
                    && matches!(self.known_client(scope, &provider, None, &Default::default()), Ok(None))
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
}

fn content(sent: Option<Secret>, path: Option<&str>) -> ApiResult<Secret> {
    match sent {
        Some(text) => within_limit(text.expose()).map(drop).map(|()| text),
        None => Ok(Secret::new(text::decode(&read_file(path)?))),
    }
}

pub(crate) fn within_limit<T: AsRef<[u8]>>(bytes: T) -> ApiResult<T> {
    if bytes.as_ref().len() > MAX_IMPORT_BYTES {
        return Err(ApiError::new(
            ErrorCode::TooLarge,
            format!("The file is over the limit of {} MiB. Split it.", MAX_IMPORT_BYTES >> 20),
        ));
    }
    Ok(bytes)
}

pub(crate) fn read_file(path: Option<&str>) -> ApiResult<Zeroizing<Vec<u8>>> {
    let path = absolute_path(path.ok_or_else(|| ApiError::invalid("Send the file's `path` or its `content`."))?)?;
    let unreadable = |cause: &dyn std::fmt::Display| {
        ApiError::invalid(format!("Cannot read {}: {cause}. Check the path.", path.display()))
    };
    if !path.is_file() {
        return Err(unreadable(&"it is not a file"));
    }
    let mut bytes = Zeroizing::new(Vec::new());
    File::open(&path)
        .and_then(|file| file.take(MAX_IMPORT_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(&error))?;
    within_limit(bytes)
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
