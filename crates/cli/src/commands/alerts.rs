use lanyard_client::Client;

use crate::args::examples;
use crate::failure::Outcome;
use crate::input;
use crate::output::done;

/// Set up alerts by email, once config.toml has an [alerts.email] table
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard alerts password", "lanyard alerts test"])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Keep the mail server's password in the vault; without a terminal, it is the first line of stdin
    Password {
        /// Erase the stored one
        #[arg(long)]
        erase: bool,
    },
    /// Send a test email
    Test,
}

pub fn run(Args { action }: Args, client: &Client) -> Outcome {
    match action {
        Action::Password { erase } => {
            client.set_mail_password((!erase).then(|| input::read_secret("mail server's password")).transpose()?)?;
            done(if erase {
                "The password is erased."
            } else {
                "The password is in the vault. `lanyard alerts test` tries it."
            })
        }
        Action::Test => {
            client.send_test_email()?;
            done("The mail server took the test email.")
        }
    }
}
