use jiff::Timestamp;
use lanyard_client::Client;
use lanyard_protocol::text::{counted, size};
use lanyard_protocol::{Account, Part};
use serde_json::Value;

use crate::args::{Target, examples};
use crate::failure::Outcome;
use crate::output::account::{describe_grant, expiry, last_sync, method_name, way_out};
use crate::output::time::{relative, relative_or};
use crate::output::{COMMAND, Cell, STRONG, Table, WARY, paint, say};

/// Show all that is known about an account, but its tokens
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard show work", "lanyard show work --json"])]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(Args { target }: Args, client: &Client) -> Outcome {
    target.format.print(&client.account(&target.account)?, print)
}

fn print(account: &Account) -> Outcome {
    let mut table = Table::details(2);
    describe_grant(&mut table, account);
    let way = account.method.map_or("Added tokens", |method| method_name(method, account.secret_kind));
    table.field("Connected", Cell::plain(format!("{} ({})", relative(account.granted_at), way.to_lowercase())));
    if account.secret_kind == lanyard_protocol::SecretKind::Token {
        table.field("Access token", token(account.has_access_token, account.expires_at));
        table.field("Refresh token", token(account.has_refresh_token, account.refresh_expires_at));
    }
    if account.refresh_count > 0 || account.next_refresh_at.is_some() {
        let so_far = format!(
            "{} ({} in all)",
            relative_or(account.last_refresh_at, "never"),
            counted(account.refresh_count, "time")
        );
        table.field(
            "Refreshed",
            with_next(if account.refresh_count > 0 { so_far } else { "not yet".to_owned() }, account.next_refresh_at),
        );
    }
    table.field("Last used", Cell::plain(relative_or(account.last_used_at, "never")));
    if let Some(last) = last_sync(account) {
        table.field("Synced", with_next(last, account.next_sync_at));
        table.fields("Schedule", (!account.sync.is_nothing()).then(|| Cell::plain(super::set::schedule(account))));
        let on_disk = account.size_bytes.filter(|bytes| *bytes > 0).map(|bytes| format!(" ({} on disk)", size(bytes)));
        table.field("Items", Cell::plain(format!("{}{}", account.item_count, on_disk.unwrap_or_default())));
        table.fields("So far", account.backfill.iter().map(|backfill| Cell::plain(&backfill.summary)));
        table.fields("Missing", account.sync_warnings.iter().map(|warning| Cell::styled(WARY, warning)));
        table.fields("Parts", account.parts.iter().map(|it| part(it, account)));
    }
    let detail = |(key, value): (&String, &Value)| {
        Cell::plain(format!("{key}: {}", value.as_str().map_or_else(|| value.to_string(), str::to_owned)))
    };
    table.fields("Details", account.metadata.iter().map(detail));
    table.fields("Last error", account.last_error.iter().map(|error| Cell::styled(WARY, error)));
    table.fields("Next step", way_out(account).map(|command| Cell::styled(COMMAND, command)));
    say(paint(STRONG, &account.name))?;
    table.print()
}

fn part(Part { id, label, on, needs_sign_in, .. }: &Part, account: &Account) -> Cell {
    match (on, needs_sign_in) {
        (true, false) => Cell::plain(format!("on   {label} ({id})")),
        (true, true) => Cell::styled(WARY, format!("on   {label} ({id}), once the account is reconnected")),
        (false, _) if account.sync.has_any_of(id) => Cell::plain(format!("some {label} ({id})")),
        (false, _) => Cell::faint(format!("off  {label} ({id})")),
    }
}

fn token(is_held: bool, expires_at: Option<Timestamp>) -> Cell {
    if is_held { Cell::plain(format!("stored, {}", expiry(expires_at))) } else { Cell::faint("none") }
}

fn with_next(last: String, next: Option<Timestamp>) -> Cell {
    match next {
        Some(next) if next > Timestamp::now() => Cell::plain(format!("{last}, next {}", relative(next))),
        _ => Cell::plain(last),
    }
}
