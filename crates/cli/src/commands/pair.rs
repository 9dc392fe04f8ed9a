use lanyard_client::Client;
use lanyard_protocol::{NewDevice, NewPairing, Secret};

use crate::args::examples;
use crate::failure::Outcome;
use crate::input;
use crate::output::time::relative;
use crate::output::{Format, done, note, raw};

/// Let another device use this computer's daemon
///
/// Without CODE, it prints a one-time code. With that code, on the other device, it pairs.
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard pair                  on the computer that has the accounts", "lanyard pair lanyard://...    on the other device"])]
pub struct Args {
    /// The code from the first computer, or - to read it from stdin
    code: Option<String>,
    /// What the first computer calls this device [default: its host name]
    #[arg(long, requires = "code")]
    name: Option<String>,
    /// The name or address by which the other device reaches this computer
    #[arg(long, conflicts_with = "code")]
    host: Option<String>,
    /// Pair a teammate's device, not one of your own
    #[arg(long, conflicts_with = "code")]
    user: Option<String>,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { code, name, host, user, format }: Args, client: &Client) -> Outcome {
    let Some(code) = code else {
        return format.print(&client.create_pairing(&NewPairing { host, user })?, |pairing| {
            raw(format!("{}\n", pairing.code.expose()))?;
            note(format!(
                "On the other device, run `lanyard pair` with this code. It works once, and expires {}.",
                relative(pairing.expires_at)
            ));
            Ok(())
        });
    };
    let code = if code == "-" { input::read_secret("pairing code")? } else { Secret::new(code) };
    let own_name = || hostname::get().ok()?.into_string().ok().filter(|name| name.starts_with(char::is_alphanumeric));
    let name = name.or_else(own_name).unwrap_or_else(|| "device".to_owned());
    format.print(&client.pair(&code, &NewDevice { name })?.grant, |device| {
        done(format!(
            "Paired as {}. Lanyard here now uses the daemon at {}, until `lanyard unpair`.",
            device.name,
            client.remote_address().unwrap_or_default()
        ))
    })
}
