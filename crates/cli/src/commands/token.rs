use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_client::Client;

use crate::args::{Target, examples};
use crate::failure::{Failure, Outcome};
use crate::output::raw;

/// Print a valid access token
#[derive(clap::Args)]
#[command(after_help = examples![
    "GH_TOKEN=$(lanyard token github) gh pr list",
    "lanyard token work --json",
    "lanyard token mail --xoauth2",
])]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// Print the base64 response for a mail server's AUTHENTICATE XOAUTH2
    #[arg(long, conflicts_with = "json")]
    xoauth2: bool,
    /// The mail user for --xoauth2 [default: who the account is signed in as]
    #[arg(long, requires = "xoauth2")]
    user: Option<String>,
}

impl From<Target> for Args {
    fn from(target: Target) -> Self {
        Self { target, xoauth2: false, user: None }
    }
}

pub fn run(Args { target, xoauth2, user }: Args, client: &Client) -> Outcome {
    let token = client.token(&target.account)?;
    if !xoauth2 {
        return target.format.print(&token, |token| raw(format!("{}\n", token.access_token.expose())));
    }
    let user = user.or(token.label).filter(|user| !user.contains(char::is_control));
    let user = user.ok_or_else(|| Failure::Usage("XOAUTH2 needs the mail user. Give it with --user.".to_owned()))?;
    raw(BASE64_STANDARD.encode(format!("user={user}\x01auth=Bearer {}\x01\x01", token.access_token.expose())) + "\n")
}
