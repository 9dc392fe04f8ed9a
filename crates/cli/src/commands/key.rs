use std::path::PathBuf;

use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{KeySource, MoveKey, Rotation};

use crate::args::examples;
use crate::failure::Outcome;
use crate::input;
use crate::interrupt::see_through;
use crate::output::{Format, done, note, warn};

/// Replace the vault's keys, move the master key, or give up a lost one
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard key rotate",
    "lanyard key use passphrase",
    "lanyard key use file /media/stick/lanyard.key",
])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Encrypt every secret under a new key, while tokens are still served
    Rotate,
    /// Make new keys, and keep the master key somewhere else from now on
    #[command(subcommand)]
    Use(Place),
    /// Erase every token of a vault whose key is gone for good; accounts stay, and items that are not encrypted
    Reset {
        /// Do not ask first
        #[arg(long)]
        yes: bool,
    },
}

#[derive(clap::Subcommand)]
enum Place {
    /// The system's keychain
    Keychain,
    /// A passphrase, to be given to `lanyard unlock` after each start; without a terminal, the first line of stdin
    Passphrase,
    /// A file of 64 hex digits, which is made if it is not there
    File { path: PathBuf },
}

pub fn run(Args { action, format }: Args, client: &Client) -> Outcome {
    match action {
        Action::Rotate => {
            let rotation = see_through(|| client.rotate_keys())?;
            let keys = if rotation.master_key_replaced { "master and data keys" } else { "data key" };
            report(format, &rotation, &format!("Rotated the {keys}"))
        }
        Action::Use(place) => {
            let (request, whereabouts) = describe(place)?;
            report(
                format,
                &see_through(|| client.move_key(&request))?,
                &format!("The master key now comes from {whereabouts}"),
            )?;
            match request.source {
                KeySource::Passphrase => {
                    note("After each start of the daemon, run `lanyard unlock`. Nobody can recover the passphrase.")
                }
                KeySource::File => {
                    note("Keep a copy of that file apart from the vault: without it, no token can be decrypted.")
                }
                _ => {}
            }
            Ok(())
        }
        Action::Reset { yes } => reset(format, yes, client),
    }
}

fn describe(place: Place) -> Outcome<(MoveKey, String)> {
    let to = |source| MoveKey { source, passphrase: None, key_file: None };
    Ok(match place {
        Place::Keychain => (to(KeySource::Keychain), "the keychain".to_owned()),
        Place::Passphrase => {
            let passphrase = Some(input::read_passphrase("A new passphrase for the vault", true)?);
            (MoveKey { passphrase, ..to(KeySource::Passphrase) }, "your passphrase".to_owned())
        }
        Place::File { path } => {
            let path = input::absolute(&path)?;
            (MoveKey { key_file: Some(path.clone()), ..to(KeySource::File) }, path)
        }
    })
}

fn report(format: Format, rotation: &Rotation, what: &str) -> Outcome {
    rotation.warnings.iter().for_each(|warning| warn(warning));
    format.print(rotation, |rotation| {
        done(match rotation.secrets {
            0 => format!("{what}."),
            secrets => format!("{what}. Encrypted {} anew.", counted(secrets, "secret")),
        })
    })
}

fn reset(format: Format, is_confirmed: bool, client: &Client) -> Outcome {
    input::confirm(
        is_confirmed,
        "A reset erases every token, so each account needs a new sign-in. Encrypted items are lost with it.",
        "reset",
    )?;
    let report = see_through(|| client.reset_vault())?;
    format.print(&report, |report| {
        done(format!("The vault is reset, with {} to reconnect.", counted(report.accounts, "account")))
    })?;
    note(format!("In case the key turns up, the vault as it was is in {}", report.copy));
    client.status()?.vault.reason.iter().for_each(|reason| warn(&format!("The vault is locked. {reason}")));
    Ok(())
}
