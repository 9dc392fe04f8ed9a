use lanyard_client::Client;

use super::{Target, examples};
use crate::failure::Outcome;
use crate::output::raw;

/// Print a valid access token
#[derive(clap::Args)]
#[command(after_help = examples![r#"curl -H "Authorization: Bearer $(lanyard token github)" https://api.github.com/user"#, "lanyard token work --json"])]
pub struct Args {
    #[command(flatten)]
    pub target: Target,
}

pub fn run(Args { target }: Args, client: &Client) -> Outcome {
    target.format.print(&client.token(&target.account)?, |token| raw(format!("{}\n", token.access_token.expose())))
}
