use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{Removal, Role};

use crate::args::examples;
use crate::failure::Outcome;
use crate::input;
use crate::output::{Cell, Format, Table, done, shell_word, warn};

/// Manage the people who share this daemon
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard user add support", "lanyard user role support admin"])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add a user; `lanyard pair --user` then lets them in
    Add {
        name: String,
        /// member or admin
        #[arg(long, default_value = "member", value_parser = role)]
        role: Role,
    },
    /// List your organisation's users
    List,
    /// Make a user an admin or a member
    Role {
        name: String,
        #[arg(value_parser = role)]
        role: Role,
    },
    /// Delete a user, with their keys, personal accounts, synced items and accounts on your own services
    Remove {
        name: String,
        /// Do not ask first
        #[arg(long)]
        yes: bool,
    },
}

fn role(word: &str) -> Result<Role, &'static str> {
    Role::from_word(word).ok_or("choose member or admin")
}

pub fn run(Args { action, format }: Args, client: &Client) -> Outcome {
    match action {
        Action::Add { name, role } => format.print(&client.add_user(&name, role)?, |user| {
            done(format!("Added {}. `lanyard pair --user {}` gives them a code.", user.name, shell_word(&user.name)))
        }),
        Action::Role { name, role } => format
            .print(&client.set_role(&name, role)?, |user| done(format!("The role of {} is {}.", user.name, user.role))),
        Action::Remove { name, yes } => {
            input::confirm(
                yes,
                "This deletes the user's personal accounts, all that was synced for them, and their accounts on your own services, with any mail and files there.",
                &name,
            )?;
            print_removal(format, &name, &client.remove_user(&name)?)
        }
        Action::List => format.print(&client.users()?, |users| {
            let mut table = Table::listing(&["NAME", "ROLE", "ACCOUNTS"]);
            users.iter().for_each(|user| {
                table.row([&user.name, user.role.as_str(), &user.accounts.to_string()].map(Cell::plain))
            });
            table.print()
        }),
    }
}

pub(super) fn print_removal(format: Format, name: &str, removal: &Removal) -> Outcome {
    removal.warnings.iter().for_each(|warning| warn(warning));
    format.print(removal, |removal| done(format!("Removed {name}, with {}.", counted(removal.accounts, "account"))))
}
