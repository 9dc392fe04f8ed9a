use lanyard_client::Client;
use lanyard_protocol::ErrorCode;

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::output::{done, say, warn};

/// Start, restart or stop the background service
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard daemon start", "lanyard daemon stop"])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Start it, unless it is running. Every other command does this too
    Start,
    /// Have it start again as the installed version, unless that would lose work
    Restart,
    /// Stop it, once the refreshes under way are saved
    Stop,
}

pub fn run(Args { action }: Args, client: &Client) -> Outcome {
    if let Some(address) = client.remote_address() {
        return Err(Failure::other(format!(
            "Lanyard here uses the daemon at {address}. Start or stop it on that computer, or run `lanyard unpair`."
        )));
    }
    match action {
        Action::Start => {
            match client.replace_older_daemon() {
                Err(refusal) if refusal.code == ErrorCode::Conflict => warn(&refusal.message),
                outcome => drop(outcome?),
            }
            done(format!("The daemon is running (pid {}).", client.health()?.pid))
        }
        Action::Restart => done(format!("The daemon has restarted, as version {}.", client.restart_daemon()?.version)),
        Action::Stop => stop(&Client::passive(client.home().clone())),
    }
}

fn stop(client: &Client) -> Outcome {
    // In a folder that we may not enter, a daemon could well be running.
    if !client.is_daemon_running() && client.home().socket().try_exists().is_ok() {
        return say("The daemon is not running.");
    }
    client.stop_daemon()?;
    done("The daemon has stopped.")
}
