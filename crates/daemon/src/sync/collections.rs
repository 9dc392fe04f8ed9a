//! Finding the collections that an account syncs.

use std::collections::HashMap;
use std::sync::Arc;

use lanyard_protocol::{Part, clock};
use lanyard_providers::Urgency;
use lanyard_vault::StoredCollection;

use super::pages::PageWriter;
use super::position::Position;
use super::run::{Run, with_retries};
use super::task::{Round, Task};
use crate::runtime::{WorkError, blocking};

/// A task for each, taken from `known` where that has it. Also names the stored ones that are gone.
pub(super) async fn list(run: &mut Run<'_>, known: &mut Vec<Task>) -> Result<(Vec<Task>, Vec<String>), WorkError> {
    let (api, mirror, account) = (run.api, &run.syncer.mirror, Arc::new(run.account.clone()));
    let mut stored = blocking(|| mirror.collections(&account))?;
    let listed = with_retries(|| api.session.provider.connector.collections(api)).await?;
    run.unread_lists = api.take_unread_lists();
    let mut before: HashMap<String, Task> = known.drain(..).map(|task| (task.collection.name.clone(), task)).collect();
    let (mut tasks, mut found) = (Vec::<Task>::new(), Vec::new());
    for collection in listed {
        let part = api.part_of(&collection);
        if let Some(id) = part.clone().filter(|part| part.contains('/')) {
            found.push(Part { id, label: collection.label(), opt_in: collection.is_opt_in, ..Part::default() });
        }
        if !api.syncs(&collection) || tasks.iter().any(|task| task.collection.name == collection.name) {
            continue;
        }
        let was = StoredCollection { part, ..stored.remove(&collection.name).unwrap_or_default() };
        tasks.push(match before.remove(&collection.name) {
            Some(task) => Task { collection, ..task },
            None => {
                let mut position = Position::read(was.position.as_ref(), clock::now());
                position.follow_variant(collection.variant);
                let pages = PageWriter::new(mirror, &account, &collection.name, was);
                Task {
                    round: Round { is_resting: position.failure.is_some(), ..Round::default() },
                    due: position.synced_at.is_none().then_some(Urgency::Changes),
                    ..Task::new(collection, pages, position)
                }
            }
        });
    }
    // A list that was not read is not an empty one.
    let is_whole = run.unread_lists.is_empty();
    let vanished = stored.into_keys().filter(|_| is_whole).collect();
    if is_whole && !found.is_empty() {
        blocking(|| mirror.save_found_parts(&account, &found))?;
    }
    // The longest neglected first, so that a tight rate limit starves none.
    tasks.sort_by_key(|task| (task.position.failure.is_some(), task.position.synced_at));
    Ok((tasks, vanished))
}
