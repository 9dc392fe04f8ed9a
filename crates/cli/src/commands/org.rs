use lanyard_client::Client;
use lanyard_protocol::Organization;

use super::{grant, user};
use crate::args::examples;
use crate::failure::Outcome;
use crate::input;
use crate::output::{Cell, Format, Table};

/// Manage the organisations that this daemon keeps apart
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard org add research --owner lead", "lanyard org list"])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add an organisation, and print its owner's first key
    Add {
        name: String,
        /// Its owner's name
        #[arg(long, default_value = "owner")]
        owner: String,
    },
    /// List them
    List,
    /// Delete an organisation, with its users, keys, accounts and synced items
    Remove {
        name: String,
        /// Do not ask first
        #[arg(long)]
        yes: bool,
    },
}

pub fn run(Args { action, format }: Args, client: &Client) -> Outcome {
    match action {
        Action::Add { name, owner } => {
            format.print(&client.add_organization(&Organization { name, owner })?, grant::print_issued)
        }
        Action::Remove { name, yes } => {
            input::confirm(
                yes,
                "This deletes the organisation's users and accounts, and all that was synced for them.",
                &name,
            )?;
            user::print_removal(format, &name, &client.remove_organization(&name)?)
        }
        Action::List => format.print(&client.organizations()?, |all| {
            let mut table = Table::listing(&["NAME", "OWNER"]);
            all.iter().for_each(|organization| table.row([&organization.name, &organization.owner].map(Cell::plain)));
            table.print()
        }),
    }
}
