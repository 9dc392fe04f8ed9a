mod fields;
mod print;
mod questions;

use fields::Given;
use lanyard_client::Client;
use lanyard_protocol::text::excerpt;
use lanyard_protocol::{AccountPatch, AccountStatus, ApiError, ErrorCode, NewHostedAccount, Service, ServiceSetup};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input::confirm;
use crate::output::{Format, done, raw, warn};

const HOST_SCRIPT: &str = include_str!("../../../../../host/lanyard-pubnix");

/// Make, suspend and delete accounts on your own XMPP, IRC, wiki, mail and shell servers
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard service setup xmpp",
    "lanyard service create xmpp night.owl",
    "lanyard service create pubnix night_owl --file publicKey=id_ed25519.pub",
    "lanyard service suspend xmpp night.owl",
])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Args)]
struct Target {
    service: String,
    /// Its name on the service, or its id
    account: String,
}

#[derive(clap::Args)]
struct Consent {
    /// Do not ask first
    #[arg(long)]
    yes: bool,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the services, or show what one needs
    List { service: Option<String> },
    /// Test and store a service's settings; on a terminal, with no flags, it asks for them
    Setup {
        service: String,
        #[command(flatten)]
        given: Given,
    },
    /// Test the stored settings
    Test { service: String },
    /// Forget a service's settings and records; its accounts stay on the server
    Remove {
        service: String,
        #[command(flatten)]
        consent: Consent,
    },
    /// List your accounts; for an admin, everyone's
    Accounts { service: Option<String> },
    /// Make an account, and show its password once
    Create {
        service: String,
        /// The account's name there [default: from `--set email=`]
        identifier: Option<String>,
        /// Whose it is to be, if not yours
        #[arg(long)]
        user: Option<String>,
        #[command(flatten)]
        given: Given,
    },
    /// Show an account as the service has it now
    Show(Target),
    /// Bar an account until it is resumed
    Suspend(Target),
    /// Lift a suspension
    Resume(Target),
    /// Replace an account's password, and show it once
    Password(Target),
    /// Change what can be changed, such as a public key
    Update {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        given: Given,
    },
    /// Delete an account on the service
    Delete {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        consent: Consent,
    },
    /// Drop Lanyard's record of an account, and leave it on the service
    Forget {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        consent: Consent,
    },
    /// Run one of a service's operations for admins
    Run {
        service: String,
        operation: String,
        #[command(flatten)]
        given: Given,
    },
    /// Print the script to install on a pubnix host
    HostScript,
}

fn find(client: &Client, id: &str) -> Outcome<Service> {
    let message = format!("There is no service {}. `lanyard service list` shows them.", excerpt(id, 64));
    let found = client.services()?.into_iter().find(|service| service.id == id);
    Ok(found.ok_or_else(|| ApiError::new(ErrorCode::NotFound, message))?)
}

pub fn run(Args { action, format }: Args, client: &Client) -> Outcome {
    let patch = |Target { service, account }: Target, patch: AccountPatch, verb: &str| {
        let account = client.patch_hosted_account(&service, &account, &patch)?;
        format.print(&account, |account| done(format!("{verb} {} on {}.", account.name, account.provider_name)))
    };
    let status = |status| AccountPatch { status: Some(status), metadata: None };
    let finish = |sentence: String| format.print(&serde_json::json!({"ok": true}), |_| done(sentence));
    match action {
        Action::List { service: None } => format.print(&client.services()?, |services| print::services(services)),
        Action::List { service: Some(id) } => format.print(&find(client, &id)?, print::guide),
        Action::Setup { service, given } => {
            let service = find(client, &service)?;
            let submit = |settings| client.set_up_service(&service.id, &ServiceSetup { settings });
            let service = if given.calls_for_questions() {
                questions::for_settings(&service, submit)?
            } else {
                submit(given.read(&service.settings)?)?
            };
            service.warning.as_deref().into_iter().for_each(warn);
            format.print(&service, |service| done(format!("{} is set up, and the connection works.", service.name)))
        }
        Action::Test { service } => {
            let service = find(client, &service)?;
            client.test_service(&service.id)?;
            service.warning.as_deref().into_iter().for_each(warn);
            finish(format!("The connection to {} works.", service.name))
        }
        Action::Remove { service, consent } => {
            let Service { id, name, .. } = find(client, &service)?;
            let cost =
                format!("This erases the settings of {name}, and Lanyard can never manage its present accounts again.");
            confirm(consent.yes, &cost, &id)?;
            client.remove_service(&id)?;
            finish(format!("Removed {name}. Its accounts stay on the server."))
        }
        Action::Accounts { service } => {
            let (only, mut accounts) = (service.map(|id| find(client, &id)).transpose()?, client.hosted_accounts()?);
            accounts.retain(|account| only.as_ref().is_none_or(|only| only.id == account.provider));
            format.print(&accounts, |accounts| print::accounts(accounts))
        }
        Action::Create { service, identifier, user, given } => {
            let service = find(client, &service)?;
            let mut inputs = given.read(&service.inputs)?;
            inputs
                .extend(service.inputs.first().zip(identifier).map(|(field, name)| (field.name.clone(), name.into())));
            let submit =
                |inputs| client.create_hosted_account(&service.id, &NewHostedAccount { user: user.clone(), inputs });
            let made = questions::for_account(&service, inputs, submit)?;
            format.print(&made, |made| print::with_password("Made", made))
        }
        Action::Show(Target { service, account }) => {
            format.print(&client.hosted_account(&service, &account)?, print::account)
        }
        Action::Suspend(target) => patch(target, status(AccountStatus::Suspended), "Suspended"),
        Action::Resume(target) => patch(target, status(AccountStatus::Active), "Resumed"),
        Action::Password(Target { service, account }) => {
            let replaced = client.replace_password(&client.hosted_account(&service, &account)?.id)?;
            format.print(&replaced, |replaced| print::with_password("Replaced the password of", replaced))
        }
        Action::Update { target, given } => {
            let service = find(client, &target.service)?;
            let changes = given.read(&service.inputs)?;
            if changes.is_empty() || !changes.keys().all(|name| service.changeable.contains(name)) {
                let fields =
                    if service.changeable.is_empty() { "nothing".into() } else { service.changeable.join(", ") };
                return Err(Failure::Usage(format!("On {}, --set and --file can change {fields}.", service.name)));
            }
            patch(target, AccountPatch { status: None, metadata: Some(changes) }, "Updated")
        }
        Action::Delete { target: Target { service, account }, consent } => {
            let service = find(client, &service)?;
            confirm(consent.yes, &service.removal, &account)?;
            let deleted = client.delete_hosted_account(&service.id, &account)?;
            deleted.note.as_deref().into_iter().for_each(warn);
            let place = if deleted.note.is_some() { "from Lanyard".into() } else { format!("on {}", service.name) };
            format.print(&deleted, |deleted| done(format!("Deleted {} {place}.", deleted.name)))
        }
        Action::Forget { target: Target { service, account }, consent } => {
            confirm(consent.yes, "The account stays on the service, and Lanyard can never manage it again.", &account)?;
            let account = client.hosted_account(&service, &account)?;
            client.forget_hosted_account(&account.id)?;
            finish(format!("Forgot {} on {}.", account.name, account.provider_name))
        }
        Action::Run { service, operation, given } => {
            let service = find(client, &service)?;
            let rows = client.run_operation(&service.id, &operation, &given.read(&[])?)?;
            let declared = service.operations.iter().find(|declared| declared.name == operation);
            format.print(&rows, |rows| print::rows(declared.map_or(&[], |declared| &declared.columns), rows))
        }
        Action::HostScript => raw(HOST_SCRIPT),
    }
}
