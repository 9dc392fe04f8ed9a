use clap_complete::Shell;
use lanyard_client::Client;

use crate::args::examples;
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

pub fn run(Args { shell }: Args, _: &Client, mut cli: clap::Command) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut cli, "lanyard", &mut script);
    raw(script)
}
