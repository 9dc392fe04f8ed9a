//! The tour. Every step is a real call, and shows what came back.

use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{AccessToken, Account, ItemQuery};

use crate::failure::Outcome;
use crate::output::account::{describe_grant, expiry};
use crate::output::{COMMAND, Cell, STRONG, Table, paint, say, shell_word};

pub fn in_own_home(client: &Client, account: &Account) -> Outcome {
    walk(client, account)?;
    let name = shell_word(&account.name);
    suggest(&[
        (&format!("lanyard token {name}"), "print a valid token, now or next week"),
        (&format!("lanyard show {name}"), "watch it refresh by itself"),
        ("lanyard demo --revoke", "see what happens when a login ends"),
        ("lanyard providers", "find a real account to connect"),
        (&format!("lanyard disconnect {name} --purge"), "remove the sandbox"),
    ])
}

pub fn in_throwaway_home(client: &Client) -> Outcome {
    walk(client, &client.connect_sandbox()?)?;
    say("\nThis tour used a throw-away home and key. Nothing of it is kept.")?;
    suggest(&[
        ("lanyard demo", "connect the sandbox to your own vault"),
        ("lanyard providers", "find a real account to connect"),
    ])
}

fn walk(client: &Client, account: &Account) -> Outcome {
    say(paint(STRONG, "The Lanyard sandbox"))?;
    say("A pretend provider on this computer. No real account or network is involved.")?;

    heading("1. Signed in with OAuth, and the tokens encrypted in the vault")?;
    let mut table = Table::details(3);
    table.field("Account", Cell::plain(&account.name));
    describe_grant(&mut table, account);
    table.print()?;

    heading("2. Refreshed the token, as the daemon does before each one expires")?;
    let mut table = Table::details(3);
    table.field("Before", glimpse(&client.token(&account.name)?));
    client.refresh(&account.name)?;
    table.field("After", glimpse(&client.token(&account.name)?));
    table.print()?;

    client.sync(&account.name)?;
    let items = client.items(&ItemQuery { account: Some(account.name.clone()), ..ItemQuery::default() })?.items;
    heading(&format!("3. Synced {} into local SQLite", counted(items.len(), "sample item")))?;
    let mut table = Table::details(3);
    items.iter().for_each(|item| table.field(&item.kind, Cell::plain(&item.title)));
    table.print()
}

/// Enough of a sandbox token to see it change.
fn glimpse(token: &AccessToken) -> Cell {
    let text = token.access_token.expose();
    let end = text.get(text.len().saturating_sub(6)..).unwrap_or_default();
    Cell::plain(format!("…{end}, {}", expiry(token.expires_at)))
}

fn heading(text: &str) -> Outcome {
    say(format!("\n{}", paint(STRONG, text)))
}

fn suggest(commands: &[(&str, &str)]) -> Outcome {
    heading("Try next")?;
    let mut table = Table::details(3);
    commands.iter().for_each(|(command, purpose)| table.row([Cell::styled(COMMAND, command), Cell::plain(purpose)]));
    table.print()
}
