use std::io::{self, IsTerminal};

use lanyard_client::Client;
use lanyard_protocol::{ErrorCode, Item, ItemKey, ItemQuery, MAX_ITEMS_PER_PAGE};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::account::note_gaps;
use crate::output::time::relative;
use crate::output::{Cell, FAINT, Format, JsonArray, Table, csv, mail, note, paint};

/// What a terminal gets unasked. More would scroll the newest out of sight.
const SCREENFUL: u64 = 50;

/// List synced items, newest first
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard items --account work --kind issue --limit 10",
    "lanyard items --json | jq -r '.[].url'",
])]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
}

/// Which items to print, and how.
#[derive(clap::Args)]
pub struct Listing {
    /// Only this account's items
    #[arg(long)]
    account: Option<String>,
    /// Only items of this kind, such as issue or task
    #[arg(long)]
    kind: Option<String>,
    /// At most this many [default: 50 in a table on a terminal, else all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,
    /// Print CSV, in which no cell acts as a formula
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print the text of each mail too [default limit: 1 on a terminal]
    #[arg(long = "text", conflicts_with = "csv")]
    with_text: bool,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { listing }: Args, client: &Client) -> Outcome {
    listing.print(None, client)
}

impl Listing {
    pub(super) fn print(self, search: Option<String>, client: &Client) -> Outcome {
        if self.with_text {
            // An older one would seem to have no text for any item.
            client.replace_older_daemon()?;
        }
        let query = ItemQuery { account: self.account, kind: self.kind, q: search, ..ItemQuery::default() };
        match (self.format.json, self.csv) {
            (true, _) if self.with_text => print_json_with_text(client, query, self.limit.unwrap_or(u64::MAX)),
            _ if self.with_text => print_texts(client, query, self.limit),
            (true, _) => print_json(client, query, self.limit.unwrap_or(u64::MAX)),
            (_, true) => print_csv(client, query, self.limit.unwrap_or(u64::MAX)),
            _ => print_table(client, query, self.limit),
        }
    }
}

/// The columns are the keys of the JSON.
fn print_csv(client: &Client, query: ItemQuery, most: u64) -> Outcome {
    const COLUMNS: [&str; 15] = [
        "account",
        "provider",
        "kind",
        "externalId",
        "title",
        "url",
        "state",
        "author",
        "container",
        "createdAt",
        "updatedAt",
        "startsAt",
        "endsAt",
        "dueAt",
        "done",
    ];
    let cells = |item: &Item| {
        let item = serde_json::to_value(item).unwrap_or_default();
        COLUMNS.map(|column| {
            item[column]
                .as_str()
                .map(str::to_owned)
                .or(item[column].as_bool().map(|flag| flag.to_string()))
                .unwrap_or_default()
        })
    };
    // Asked first, so that a refusal prints no header.
    client.items(&ItemQuery { limit: Some(0), ..query.clone() })?;
    csv::print_rows([COLUMNS])?;
    each_page(client, query, most, |items| csv::print_rows(items.iter().map(cells))).map(drop)
}

fn print_table(client: &Client, query: ItemQuery, limit: Option<u64>) -> Outcome {
    let is_filtered = query.account.is_some() || query.kind.is_some() || query.q.is_some();
    let most = limit.unwrap_or(if io::stdout().is_terminal() { SCREENFUL } else { u64::MAX });
    let mut table = Table::listing(&["UPDATED", "ACCOUNT", "KIND", "STATE", "WHERE", "TITLE"]);
    let (mut is_empty, account) = (true, query.account.clone());
    let has_more = each_page(client, query, most, |items| {
        is_empty = false;
        items.iter().for_each(|item| table.row(row(item)));
        table.print()
    })?;
    note_gaps(client, account.as_deref());
    if is_empty && is_filtered {
        note("No synced item matches.");
    } else if is_empty {
        note("Nothing is synced yet. `lanyard list` shows when each account last synced.");
    } else if has_more && limit.is_none() {
        note(paint(FAINT, &format!("These are the newest {SCREENFUL}. --limit N shows more.")));
    }
    Ok(())
}

fn row(item: &Item) -> [Cell; 6] {
    [
        Cell::optional(item.updated_at.map(relative)),
        Cell::plain(&item.account),
        Cell::plain(&item.kind),
        Cell::optional(item.state.as_ref()),
        Cell::optional(item.container.as_ref()),
        Cell::plain(&item.title),
    ]
}

fn print_json(client: &Client, query: ItemQuery, most: u64) -> Outcome {
    let mut array = JsonArray::default();
    each_page(client, query, most, |items| items.iter().try_for_each(|item| array.push(item)))?;
    array.finish()
}

fn print_json_with_text(client: &Client, query: ItemQuery, most: u64) -> Outcome {
    let mut array = JsonArray::default();
    let mut push = |item: &Item| {
        let mut json = serde_json::to_value(item).unwrap_or_default();
        json["text"] = text_of(client, item)?.into();
        array.push(&json)
    };
    each_page(client, query, most, |items| items.iter().try_for_each(&mut push))?;
    array.finish()
}

fn print_texts(client: &Client, query: ItemQuery, limit: Option<u64>) -> Outcome {
    let (most, mut count) = (limit.unwrap_or(if io::stdout().is_terminal() { 1 } else { u64::MAX }), 0);
    let mut print = |item: &Item| {
        count += 1;
        mail::print(item, text_of(client, item)?.as_deref(), count == 1)
    };
    let has_more = each_page(client, query, most, |items| items.iter().try_for_each(&mut print))?;
    if count == 0 {
        note("No synced item matches.");
    } else if has_more && limit.is_none() {
        note(paint(FAINT, "\nThis is the newest. --limit N shows more."));
    }
    Ok(())
}

fn text_of(client: &Client, item: &Item) -> Outcome<Option<String>> {
    let Item { account, collection, external_id, .. } = item.clone();
    match client.item_text(&ItemKey { account, collection, external_id }) {
        // A sync has removed it since it was listed.
        Err(error) if error.code == ErrorCode::NotFound => Ok(None),
        text => Ok(text?),
    }
}

/// Hands over each page that has items, and tells whether any were left out.
fn each_page(
    client: &Client,
    mut query: ItemQuery,
    mut most: u64,
    mut take: impl FnMut(&[Item]) -> Outcome,
) -> Outcome<bool> {
    loop {
        query.limit = Some(MAX_ITEMS_PER_PAGE.min(most.try_into().unwrap_or(u32::MAX)));
        let page = client.items(&query)?;
        if !page.items.is_empty() {
            take(&page.items)?;
        }
        most = most.saturating_sub(page.items.len() as u64);
        if page.next.is_none() || most == 0 {
            return Ok(page.next.is_some());
        }
        query.after = page.next;
    }
}
