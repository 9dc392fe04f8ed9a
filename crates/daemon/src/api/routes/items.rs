use lanyard_protocol::{
    Ability, AgendaEntry, AgendaQuery, ApiError, ErrorCode, ItemKey, ItemPage, ItemQuery, MAX_ITEMS_PER_PAGE,
};
use lanyard_vault::ItemFilter;

use super::caller::Caller;
use super::route::{Route, page_route};
use super::wire::{Parameters, Reply, ok, ok_with, ok_with_list};
use crate::access::Rule::Can;
use crate::runtime::blocking;

const DEFAULT_ITEMS_PER_PAGE: u32 = 100;

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("GET /api/items listItems", Can(Ability::Items), list).query::<ItemQuery>().gives::<ItemPage>(),
        page_route("GET /api/items/text getItemText", Can(Ability::Items), text)
            .query::<ItemKey>()
            .gives_as::<Option<String>>("text"),
        page_route("GET /api/agenda getAgenda", Can(Ability::Items), agenda)
            .query::<AgendaQuery>()
            .gives_as::<Vec<AgendaEntry>>("entries"),
    ]
}

async fn list(caller: Caller, Parameters(query): Parameters<ItemQuery>) -> Reply {
    let limit = query.limit.unwrap_or(DEFAULT_ITEMS_PER_PAGE);
    if limit > MAX_ITEMS_PER_PAGE {
        return Err(ApiError::invalid(format!(
            "A page holds at most {MAX_ITEMS_PER_PAGE} items. Follow `next` for more."
        ))
        .into());
    }
    let filter = ItemFilter {
        account: caller.one_or_all(query.account.as_deref())?,
        kind: query.kind.as_deref(),
        text: query.q.as_deref(),
        after: query.after.map(|cursor| cursor.parse()).transpose()?,
        limit,
    };
    caller.unlock_for_items().await;
    blocking(|| ok(caller.app.mirror.items(caller.access.item_reach(), &filter)?))
}

async fn text(caller: Caller, Parameters(item): Parameters<ItemKey>) -> Reply {
    let account = caller.account(&item.account)?.key;
    caller.unlock_for_items().await;
    let body = blocking(|| caller.app.mirror.body(caller.access.item_reach(), account, &item))?;
    let gone = || ApiError::new(ErrorCode::NotFound, "That item is not there any more. Search for it again.");
    ok_with("text", body.ok_or_else(gone)?)
}

async fn agenda(caller: Caller, Parameters(query): Parameters<AgendaQuery>) -> Reply {
    let account = caller.one_or_all(query.account.as_deref())?;
    caller.unlock_for_items().await;
    let accounts = caller.app.access_control.visible_accounts(&caller.access, Ability::Items)?;
    let stale = accounts.iter().filter_map(|row| Some((row.name.clone(), caller.app.syncer.stale_since(row)?)));
    let (reach, stale) = (caller.access.item_reach(), blocking(|| stale.collect()));
    ok_with_list("entries", crate::agenda::agenda(&caller.app.mirror, reach, account, &query, stale)?)
}
