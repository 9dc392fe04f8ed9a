use std::path::{Path, PathBuf};

use lanyard_client::Client;
use lanyard_protocol::RestoreRequest;

use super::backup;
use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::interrupt::see_through;
use crate::output::Format;

/// Bring back everything in a backup, under this computer's own key
///
/// Without a terminal, the passphrase is the first line of stdin.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard restore lanyard.backup"])]
pub struct Args {
    /// A file that `lanyard backup` made
    file: PathBuf,
    /// Replace all that is here: accounts, people, keys, hooks, services and settings; a copy of the vault is kept
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { file, replace, format }: Args, client: &Client) -> Outcome {
    let path = input::absolute(&file)?;
    if !Path::new(&path).is_file() {
        return Err(Failure::other(format!("There is no file {path}. Name one that `lanyard backup` made.")));
    }
    let passphrase = input::read_passphrase("The backup's passphrase", false)?;
    let report = see_through(|| client.restore(&RestoreRequest { path, passphrase, replace }))?;
    backup::print(format, &report, "Restored", &format!("from {}", file.display()))
}
