//! The `lanyard` command. Each command calls the daemon and prints: results on stdout, all else on stderr.

mod args;
mod commands;
mod failure;
mod input;
mod interrupt;
mod output;
mod sign_in;

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;
use lanyard_client::Client;
use lanyard_protocol::{ErrorCode, Home};

use crate::commands::{Cli, Command};
use crate::failure::{Failure, Outcome};

pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = env::args_os().collect();
    let command = Command::plain_token(&arguments).unwrap_or_else(|| Cli::parse_from(arguments).command);
    run(command).map_or_else(output::report, |()| ExitCode::SUCCESS)
}

fn run(command: Command) -> Outcome {
    let (client, depends_on_config) = (Client::new(Home::from_environment()?), command.depends_on_config());
    let outcome = command.run(&client);
    let has_daemon = !matches!(&outcome, Err(Failure::Api(error)) if error.code == ErrorCode::DaemonUnreachable);
    if depends_on_config && has_daemon && client.home().config_file().symlink_metadata().is_ok() {
        let file = client.home().config_file().display().to_string();
        let problems =
            Client::passive(client.home().clone()).status().map(|status| status.problems).unwrap_or_default();
        problems.iter().filter(|problem| problem.starts_with(&file)).for_each(|problem| output::warn(problem));
    }
    outcome
}
