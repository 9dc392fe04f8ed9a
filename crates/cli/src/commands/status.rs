use lanyard_client::Client;
use lanyard_protocol::{ErrorCode, Health, KeySource, Status};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::output::{BAD, Cell, Format, GOOD, STRONG, Table, WARY, paint, say};

/// Show the overall health
///
/// The exit code is 4 while the vault is locked.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard status", "lanyard status --json | jq -r .health"])]
pub struct Args {
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { format }: Args, client: &Client) -> Outcome {
    let status = client.status()?;
    let printed = format.print(&status, |status| print(status, client));
    if status.vault.locked { Err(Failure::Exit(ErrorCode::VaultLocked.exit_code())) } else { printed }
}

fn print(status: &Status, client: &Client) -> Outcome {
    let mark = match status.health {
        _ if status.is_idle => "-".into(),
        Health::Fine | Health::Syncing => paint(GOOD, "✓"),
        Health::Offline | Health::Attention => paint(WARY, "!"),
        Health::Locked => paint(BAD, "✗"),
    };
    say(format!("{mark} {}", paint(STRONG, &status.summary)))?;

    let mut table = Table::details(2);
    table.field("Accounts", Cell::plain(status.account_count.to_string()));
    table.fields("Needs you", status.needs_attention.iter().map(|name| Cell::styled(WARY, name)));
    table.field("Vault", vault(status));
    table.field("Daemon", Cell::plain(format!("version {}, pid {}", status.daemon.version, status.daemon.pid)));
    if status.daemon.is_older() {
        table.field(
            "",
            Cell::styled(WARY, "It is older than this program. Run `lanyard daemon restart` where it runs."),
        );
    }
    match client.remote_address() {
        Some(address) => table.field("Address", Cell::plain(address)),
        None => table.field("Data", Cell::plain(client.home().data_folder().to_string_lossy())),
    }
    table.fields("Problems", status.problems.iter().map(|problem| Cell::styled(WARY, problem)));
    table.print()
}

fn vault(Status { vault, .. }: &Status) -> Cell {
    if vault.locked {
        return Cell::styled(WARY, vault.reason.as_deref().unwrap_or("locked"));
    }
    Cell::plain(match vault.key_source {
        Some(KeySource::Keychain) => "unlocked, with its key in the keychain",
        Some(KeySource::Environment) => "unlocked, with its key from the environment",
        Some(KeySource::File) => "unlocked, with its key from a file",
        Some(KeySource::Passphrase) => "unlocked by passphrase",
        None => "unlocked",
    })
}
