use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::{Span, SpanRelativeTo, Unit};
use lanyard_client::Client;
use lanyard_protocol::{Ability, ApiKey, IssuedKey, NewGrant};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::time::{relative, relative_or};
use crate::output::{Cell, Format, Table, done, note, raw};

/// Make, list and revoke API keys for programs and devices
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard grant create ci --account work --can token --expires 30d",
    "lanyard grant create dashboard --all-accounts --can status,items",
    "lanyard grant revoke ci",
])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a key, and print it this once
    Create(Create),
    /// List keys and paired devices
    List,
    /// End a key or a paired device at once, with any keys that it made
    Revoke {
        /// Its name, or for another user's its id
        name: String,
    },
}

#[derive(clap::Args)]
struct Create {
    name: String,
    /// An account that the key reaches; may be repeated
    #[arg(long, required_unless_present = "all_accounts", conflicts_with = "all_accounts")]
    account: Vec<String>,
    /// Every account, also those that are connected later
    #[arg(long)]
    all_accounts: bool,
    /// What it allows, with commas between
    #[arg(long, required = true, value_delimiter = ',', value_name = "ABILITY")]
    #[arg(value_parser = PossibleValuesParser::new(Ability::ALL.iter().map(|ability| ability.as_str())).try_map(|word| Ability::from_word(&word).ok_or("unknown")))]
    can: Vec<Ability>,
    /// Such as 2h, 30d or never
    #[arg(long, default_value = "90d", value_parser = life)]
    expires: u32,
    /// Make it for a teammate who is new
    #[arg(long)]
    user: Option<String>,
}

fn life(text: &str) -> Result<u32, &'static str> {
    let seconds = || {
        text.parse::<Span>()
            .ok()?
            .total((Unit::Second, SpanRelativeTo::days_are_24_hours()))
            .ok()
            .filter(|seconds| *seconds >= 1.0)
    };
    if text == "never" {
        Ok(0)
    } else {
        seconds().map(|seconds| seconds as u32).ok_or("write it like 2h, 30d or never")
    }
}

pub fn run(Args { action, format }: Args, client: &Client) -> Outcome {
    match action {
        Action::Create(Create { name, account, all_accounts, can, expires, user }) => {
            let new = NewGrant {
                name,
                abilities: can,
                accounts: account,
                all_accounts,
                expires_in_seconds: Some(expires),
                user,
            };
            format
                .print(&client.create_grant(&new)?, |issued| print_issued(issued).map(|()| note(where_to_use(issued))))
        }
        Action::List => format.print(&client.grants()?, |keys| print(keys)),
        Action::Revoke { name } => {
            format.print(&client.revoke_grant(&name)?, |key| done(format!("Revoked {}.", key.name)))
        }
    }
}

pub(super) fn print_issued(IssuedKey { key, grant, .. }: &IssuedKey) -> Outcome {
    raw(format!("{}\n", key.expose()))?;
    let expiry = grant.expires_at.map_or("never expires".to_owned(), |time| format!("expires {}", relative(time)));
    note(format!("Copy it now: only its hash is kept. It {expiry}."));
    Ok(())
}

fn where_to_use(IssuedKey { url, fingerprint, .. }: &IssuedKey) -> String {
    let Some(url) = url else {
        return "Nothing listens for it on the network yet. Turn that on in the window under Access, or set `listen` \
                under [api] in config.toml."
            .into();
    };
    let pin = fingerprint.as_ref().map(|hash| format!(" and LANYARD_FINGERPRINT={hash}")).unwrap_or_default();
    format!("A program takes it as LANYARD_API_KEY, with LANYARD_URL={url}{pin}")
}

fn print(keys: &[ApiKey]) -> Outcome {
    if keys.is_empty() {
        note("There are no keys. `lanyard grant create` makes one.");
        return Ok(());
    }
    // Someone who is alone here never sees users.
    let columns = if keys.iter().all(|key| key.user == "owner") { 6 } else { 8 };
    let mut table = Table::listing(&["NAME", "KIND", "ACCOUNTS", "CAN", "EXPIRES", "USED", "USER", "ID"][..columns]);
    for key in keys {
        let accounts = key.accounts.as_ref().map_or("all".to_owned(), |names| names.join(", "));
        let can = key.abilities.iter().map(|ability| ability.as_str()).collect::<Vec<_>>().join(",");
        let cells = [
            &key.name,
            key.kind.as_str(),
            &accounts,
            &can,
            &relative_or(key.expires_at, "never"),
            &relative_or(key.last_used_at, "never"),
            &key.user,
            &key.id,
        ];
        table.row(cells.into_iter().take(columns).map(Cell::plain));
    }
    table.print()
}
