use std::env;
use std::path::PathBuf;

use lanyard_client::Client;
use lanyard_protocol::{KEY_FILE_VARIABLE, KEY_VARIABLE, KeySource, Secret, UnlockRequest};

use crate::args::examples;
use crate::failure::Outcome;
use crate::input;
use crate::output::{Format, done};

/// Open a locked vault, with no restart
///
/// It asks for the passphrase if the vault has one (or reads the first line of stdin). Else it hands the daemon
/// the key from LANYARD_ENCRYPTION_KEY or LANYARD_ENCRYPTION_KEY_FILE, or has it ask the keychain again.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard unlock", "lanyard unlock --key-file /media/stick/lanyard.key"])]
pub struct Args {
    /// Take the key from this file
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { key_file, format }: Args, client: &Client) -> Outcome {
    let vault = client.status()?.vault;
    if !vault.locked {
        return format.print(&vault, |_| done("The vault is already unlocked."));
    }
    let variable = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let mut request = UnlockRequest::default();
    if key_file.is_none() && vault.key_source == Some(KeySource::Passphrase) {
        request.passphrase = Some(input::read_passphrase("The vault's passphrase", false)?);
    } else {
        request.key = variable(KEY_VARIABLE).filter(|_| key_file.is_none()).map(Secret::new);
        request.key_file = key_file
            .or(variable(KEY_FILE_VARIABLE).map(PathBuf::from))
            .map(|path| input::absolute(&path))
            .transpose()?;
    }
    format.print(&client.unlock(&request)?, |_| done("The vault is unlocked."))
}
