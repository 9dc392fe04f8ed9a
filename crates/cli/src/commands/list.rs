use lanyard_client::Client;
use lanyard_protocol::{Account, AccountStatus};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::account::{last_sync, status, way_out};
use crate::output::time::relative;
use crate::output::{Cell, Format, STRONG, Table, note, warn};

/// List the accounts and how they are doing
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard list", r#"lanyard list --json | jq -r '.[] | select(.status != "active") | .name'"#])]
pub struct Args {
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { format }: Args, client: &Client) -> Outcome {
    format.print(&client.accounts()?, |accounts| print(accounts))
}

fn print(accounts: &[Account]) -> Outcome {
    if accounts.is_empty() {
        note("No accounts yet. Try `lanyard demo`, or pick one of `lanyard providers` to connect.");
        return Ok(());
    }
    // Someone who is alone here never sees owners.
    let columns = if accounts.iter().all(|account| account.owner.is_some() && account.owner == accounts[0].owner) {
        6
    } else {
        7
    };
    let mut table = Table::listing(&["NAME", "PROVIDER", "WHO", "STATUS", "EXPIRES", "SYNCED", "OWNER"][..columns]);
    for account in accounts {
        let has_live_token = account.has_access_token && account.status != AccountStatus::Revoked;
        table.row(
            [
                Cell::styled(STRONG, &account.name),
                Cell::plain(&account.provider),
                Cell::optional(account.label.as_ref()),
                status(account),
                Cell::optional(account.expires_at.filter(|_| has_live_token).map(relative)),
                Cell::optional(last_sync(account)),
                Cell::plain(account.owner.as_deref().unwrap_or("(shared)")),
            ]
            .into_iter()
            .take(columns),
        );
    }
    table.print()?;
    for account in accounts {
        match (way_out(account), &account.last_error) {
            (Some(command), _) if account.status.needs_sign_in() => {
                warn(&format!("{} needs a new sign-in. Run `{command}`.", account.name));
            }
            (_, Some(error)) if account.status == AccountStatus::Error => warn(&format!("{}: {error}", account.name)),
            _ => {}
        }
    }
    Ok(())
}
