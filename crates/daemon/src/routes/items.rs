use lanyard_protocol::{AgendaQuery, ApiError, ItemQuery, MAX_ITEMS_PER_PAGE};
use lanyard_vault::ItemFilter;

use super::wire::{Caller, Parameters, Reply, ok, ok_with};

const DEFAULT_ITEMS_PER_PAGE: u32 = 100;

pub(super) async fn list(Caller { daemon, scope }: Caller, Parameters(query): Parameters<ItemQuery>) -> Reply {
    let limit = query.limit.unwrap_or(DEFAULT_ITEMS_PER_PAGE);
    if limit > MAX_ITEMS_PER_PAGE {
        return Err(ApiError::invalid(format!(
            "A page holds at most {MAX_ITEMS_PER_PAGE} items. Follow `next` for more."
        ))
        .into());
    }
    let filter = ItemFilter {
        account: query.account.map(|name| daemon.find_account(scope, &name)).transpose()?.map(|account| account.key),
        kind: query.kind.as_deref(),
        text: query.q.as_deref(),
        after: query.after.map(|cursor| cursor.parse()).transpose()?,
        limit,
    };
    daemon.on_disk(|vault| ok(vault.items(scope, &filter)?))
}

pub(super) async fn agenda(Caller { daemon, scope }: Caller, Parameters(query): Parameters<AgendaQuery>) -> Reply {
    ok_with("entries", daemon.agenda(scope, &query)?)
}
