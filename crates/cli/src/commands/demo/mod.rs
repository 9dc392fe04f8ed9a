mod throwaway;
mod tour;

use lanyard_client::Client;
use lanyard_protocol::{AccountStatus, ErrorCode};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::output::{COMMAND, PLAIN, STRONG, done, note, paint, shell_word};

/// See Lanyard work on its sandbox, with no account and no network
///
/// The sandbox is a pretend provider inside the daemon. Its tokens last a minute.
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard demo                connect the sandbox and take the tour",
    "lanyard demo --revoke       see what happens when a provider ends a login",
    "lanyard demo --throwaway    leave nothing behind",
])]
pub struct Args {
    /// Have the sandbox revoke its grant, as a provider might
    #[arg(long, conflicts_with = "throwaway")]
    revoke: bool,
    /// Use a temporary home and key, and remove both afterwards
    #[arg(long)]
    throwaway: bool,
}

const HEADLESS_SETUP: [&str; 2] = ["lanyard key use file ~/.lanyard-key", "lanyard demo"];

pub fn run(args: Args, client: &Client) -> Outcome {
    if args.revoke {
        return revoke(client);
    }
    if args.throwaway {
        return tour_and_discard();
    }
    let was_running = Client::passive(client.home().clone()).health().is_ok();
    match client.connect_sandbox() {
        Ok(account) => tour::in_own_home(client, &account),
        Err(error) if error.code == ErrorCode::VaultLocked && client.status()?.vault.key_source.is_none() => {
            if !was_running {
                // It could not see a key that the user sets up next.
                client.stop_daemon()?;
            }
            note(paint(PLAIN, &error.message));
            note("The tour runs in a throw-away home instead.\n");
            tour_and_discard()
        }
        Err(error) => Err(error.into()),
    }
}

fn tour_and_discard() -> Outcome {
    throwaway::with_home(tour::in_throwaway_home)?;
    note(format!("\n{}", paint(STRONG, "To keep accounts on a machine with no keychain, give the vault a key file:")));
    HEADLESS_SETUP.iter().for_each(|line| note(format!("  {}", paint(COMMAND, line))));
    note("Back that file up: without it the tokens are lost.");
    Ok(())
}

fn revoke(client: &Client) -> Outcome {
    let account =
        client.accounts()?.into_iter().find(|account| account.sandbox && account.status != AccountStatus::Disconnected);
    let account = account.ok_or_else(|| Failure::other("The sandbox is not connected. Run `lanyard demo` first."))?;
    client.revoke_sandbox()?;
    let noticed = client.account(&account.name)?.status.needs_sign_in();
    let when = if noticed { "now needs a new sign-in" } else { "will need a new sign-in at its next refresh" };
    done(format!("The sandbox revoked its grant, so the account {} {when}.", account.name))?;
    note(format!("See it in `lanyard list`, and repair it with `lanyard reconnect {}`.", shell_word(&account.name)));
    Ok(())
}
