use lanyard_client::{Client, NO_BODY};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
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
    /// Send no alerts by email, and keep the server's details and password
    Off,
    /// Send alerts by email again
    On,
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
        Action::Off => switch(client, false).and_then(|()| done("Email alerts are off. Their settings are kept.")),
        Action::On => switch(client, true).and_then(|()| done("Email alerts are on.")),
        Action::Test => {
            client.send_test_email()?;
            done("The mail server took the test email.")
        }
    }
}

fn switch(client: &Client, is_on: bool) -> Outcome {
    let mut settings = client.call("GET", "/api/settings", NO_BODY)?["settings"].take();
    if settings["email"].is_null() {
        return Err(Failure::other("Email alerts are not set up. Add an [alerts.email] table to config.toml."));
    }
    if settings["emailAlerts"].is_null() {
        return Err(Failure::other("The daemon is older than this command. Run `lanyard daemon stop`, and try again."));
    }
    settings["emailAlerts"] = is_on.into();
    client.call("POST", "/api/settings", Some(&settings))?;
    Ok(())
}
