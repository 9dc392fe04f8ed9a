use std::path::{Path, PathBuf};

use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{BackupRequest, TransferReport};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::interrupt::see_through;
use crate::output::{Format, done, warn};

/// Save accounts, tokens, synced items and settings in one passphrase-encrypted file
///
/// Without a terminal, the passphrase is the first line of stdin.
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard backup lanyard.backup",
    "lanyard backup lanyard.backup --move    when you change computers",
])]
pub struct Args {
    /// The file to write
    file: PathBuf,
    /// Also pause every account here, so that the tokens in the file stay the live ones
    #[arg(long = "move")]
    pause: bool,
    /// Overwrite the file if it is there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { file, pause, force, format }: Args, client: &Client) -> Outcome {
    let path = input::absolute(&file)?;
    if Path::new(&path).is_file() && !force {
        return Err(Failure::other(format!(
            "{path} is already there. Choose another name, or overwrite it with --force."
        )));
    }
    let passphrase = input::read_passphrase("A passphrase for the backup", true)?;
    let report = see_through(|| client.backup(&BackupRequest { path, passphrase, overwrite: force, pause }))?;
    print(format, &report, "Saved", &format!("to {}", file.display()))
}

pub(super) fn print(format: Format, report: &TransferReport, verb: &str, place: &str) -> Outcome {
    let (accounts, items, files) =
        (counted(report.accounts, "account"), counted(report.items, "item"), counted(report.files, "settings file"));
    format.print(report, |_| done(format!("{verb} {accounts}, {items} and {files} {place}.")))?;
    report.warnings.iter().for_each(|warning| warn(warning));
    Ok(())
}
