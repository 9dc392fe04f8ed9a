//! The `lanyard` command. Each command calls the daemon and prints: results on stdout, all else on stderr.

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
use lanyard_protocol::Home;

use crate::commands::{Cli, Command};
use crate::failure::{Failure, Outcome};

pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = env::args_os().collect();
    let command = Command::plain_token(&arguments).unwrap_or_else(|| Cli::parse_from(arguments).command);
    run(command).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(command: Command) -> Outcome {
    command.run(&Client::new(Home::from_environment()?))
}
