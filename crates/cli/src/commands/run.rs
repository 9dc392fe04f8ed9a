use std::ffi::OsString;
use std::io;
use std::process::Command;

use lanyard_client::{API_KEY_VARIABLE, Client, platform};
use lanyard_protocol::{KEY_FILE_VARIABLE, KEY_VARIABLE};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::output::report;

/// Run a command with valid tokens in its environment
///
/// The exit code is the command's. A token is not renewed while the command runs.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard run --env GH_TOKEN=github -- gh pr list"])]
pub struct Args {
    /// Put ACCOUNT's access token in the variable VAR; may be repeated
    #[arg(long, short, required = true, value_name = "VAR=ACCOUNT", value_parser = binding)]
    env: Vec<(String, String)>,
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

fn binding(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(variable, account)| !variable.is_empty() && !account.is_empty());
    pair.map(|(variable, account)| (variable.to_owned(), account.to_owned())).ok_or("write it like GH_TOKEN=github")
}

pub fn run(Args { env, command }: Args, client: &Client) -> Outcome {
    let mut child = Command::new(&command[0]);
    // The command is lent some tokens, not a key to others.
    child.args(&command[1..]).env_remove(KEY_VARIABLE).env_remove(KEY_FILE_VARIABLE).env_remove(API_KEY_VARIABLE);
    for (variable, account) in env {
        child.env(variable, client.token(&account)?.access_token.expose());
    }
    let error = platform::hand_over(child);
    report(Failure::other(format!("Cannot run {}: {error}. Check the command's name.", command[0].display())));
    // As shells have it.
    Err(Failure::Exit(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 }))
}
