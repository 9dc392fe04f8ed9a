use clap::CommandFactory;
use clap_complete::Shell;
use lanyard_client::Client;

use super::{Cli, examples};
use crate::failure::Outcome;
use crate::output::raw;

/// Print a completion script for your shell
#[derive(clap::Args)]
#[command(after_help = examples![
    "source <(lanyard completions bash)",
    "lanyard completions fish > ~/.config/fish/completions/lanyard.fish",
])]
pub struct Args {
    /// The shell that will read the script
    shell: Shell,
}

pub fn run(Args { shell }: Args, _: &Client) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "lanyard", &mut script);
    raw(script)
}
