//! A home, a key and a daemon that last for one tour.

use std::process::{Command, Stdio};
use std::{env, io};

use lanyard_client::Client;
use lanyard_protocol::{HOME_VARIABLE, Home, KEY_FILE_VARIABLE, KEY_VARIABLE};

use crate::failure::{Failure, INTERRUPTED, Outcome};
use crate::interrupt::Interrupt;

pub fn with_home(act: impl FnOnce(&Client) -> Outcome) -> Outcome {
    // The tour takes moments, so Ctrl-C lets it end and clean up.
    let interrupt = Interrupt::catch();
    let cannot = |error: io::Error| Failure::other(format!("Cannot set up a throw-away home: {error}"));
    let folder = tempfile::Builder::new().prefix("lanyard-demo-").tempdir().map_err(cannot)?;
    let client = Client::passive(Home::at(folder.path()));
    let outcome = start_daemon(client.home()).map_err(cannot).and_then(|()| act(&client));

    if client.health().is_ok() {
        client.stop_daemon()?;
    }
    folder.close().map_err(|error| Failure::other(format!("Cannot remove the throw-away home: {error}.")))?;
    if interrupt.is_raised() { Err(Failure::Exit(INTERRUPTED)) } else { outcome }
}

/// A daemon inherits its key from whoever starts it, so a second `lanyard` that has the key does that.
fn start_daemon(home: &Home) -> io::Result<()> {
    let mut key = [0; 32];
    getrandom::fill(&mut key).map_err(|error| io::Error::other(error.to_string()))?;
    let mut starter = Command::new(env::current_exe()?);
    starter.args(["daemon", "start"]).stdin(Stdio::null());
    starter.env(HOME_VARIABLE, home.data_folder()).env(KEY_VARIABLE, hex::encode(key)).env_remove(KEY_FILE_VARIABLE);
    // Cut short by Ctrl-C, it would leave a daemon that is not yet there to be stopped.
    lanyard_client::platform::shield_from_interrupt(&mut starter);
    let ended = starter.output()?;
    if ended.status.success() {
        return Ok(());
    }
    Err(io::Error::other(String::from_utf8_lossy(&ended.stderr).trim_start_matches("error: ").to_owned()))
}
