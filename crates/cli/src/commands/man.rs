use std::fs;
use std::path::PathBuf;

use lanyard_client::Client;

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::output::done;

/// Write the manual pages, one for each command
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard man ~/.local/share/man/man1"])]
pub struct Args {
    /// Where to write them
    folder: PathBuf,
}

pub fn run(Args { folder }: Args, _: &Client, cli: clap::Command) -> Outcome {
    fs::create_dir_all(&folder)
        .and_then(|()| clap_mangen::generate_to(cli, &folder))
        .map_err(|error| Failure::other(format!("Cannot write to {}: {error}.", folder.display())))?;
    done(format!("Wrote the manual pages to {}.", folder.display()))
}
