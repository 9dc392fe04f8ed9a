//! The part of a sign-in that happens elsewhere: in a browser, or on another device.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use lanyard_client::{Client, open_in_browser};
use lanyard_protocol::{ErrorCode, SignIn, SignInMethod, SignInState};

use crate::failure::{Failure, INTERRUPTED, Outcome};
use crate::input;
use crate::interrupt::Interrupt;
use crate::output::time::relative;
use crate::output::{COMMAND, FAINT, STRONG, note, paint, warn};

const INTERRUPT_CHECK: Duration = Duration::from_millis(100);

/// Tells the user what to do, and gives the sign-in once it has connected or failed.
pub fn until_over(client: &Client, sign_in: &SignIn, may_open_browser: bool) -> Outcome<SignIn> {
    // A new daemon would know nothing of this sign-in.
    let client = Client::passive(client.home().clone());
    let interrupt = Interrupt::catch();
    let url = sign_in.url.as_deref().unwrap_or_default();
    let opened = may_open_browser && lanyard_client::platform::has_browser() && open_in_browser(url).is_ok();
    let takes_paste = sign_in.method == SignInMethod::Browser && (!opened || client.remote_address().is_some());
    instruct(sign_in, url, opened, takes_paste);

    let (sender, ended) = mpsc::channel();
    if takes_paste {
        let (client, id, sender) = (client.clone(), sign_in.id.clone(), sender.clone());
        thread::spawn(move || forward_pastes(&client, &id).map(|end| sender.send(end).is_ok()));
    }
    let (waiter, id) = (client.clone(), sign_in.id.clone());
    thread::spawn(move || sender.send(waiter.wait_for_sign_in(&id).map_err(Failure::Api)).is_ok());

    while !interrupt.is_raised() {
        match ended.recv_timeout(INTERRUPT_CHECK) {
            Ok(end) => return end,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    client.cancel_sign_in(&sign_in.id)?;
    note("\nThe sign-in is cancelled.");
    Err(Failure::Exit(INTERRUPTED))
}

fn instruct(sign_in: &SignIn, url: &str, opened: bool, takes_paste: bool) {
    let lead = if opened {
        "Sign in with your browser. If no page came up, open this link:"
    } else {
        "Open this link to sign in:"
    };
    note(format!("{lead}\n\n  {}\n", paint(COMMAND, url)));
    if let Some(code) = &sign_in.user_code {
        note(format!("Enter this code there:\n\n  {}\n", paint(STRONG, code)));
    }
    if takes_paste {
        note("A browser on another computer ends on a page that does not load. Paste that page's address here.");
    }
    note(paint(FAINT, &format!("Waiting. The sign-in expires {}; Ctrl-C cancels it.", relative(sign_in.expires_at))));
}

/// Hands each pasted line to the daemon. At the end of the input it gives nothing, as the callback may still come.
fn forward_pastes(client: &Client, id: &str) -> Option<Outcome<SignIn>> {
    loop {
        let line = match input::read_line() {
            Ok(line) => line?,
            Err(Failure::Api(error)) => {
                warn(&error.message);
                return None;
            }
            Err(other) => return Some(Err(other)),
        };
        if line.expose().is_empty() {
            continue;
        }
        match client.paste_redirect(id, line) {
            Ok(sign_in) if sign_in.state == SignInState::Waiting => {}
            Ok(sign_in) => return Some(Ok(sign_in)),
            // The sign-in is over, and the waiting thread hears why.
            Err(error) if matches!(error.code, ErrorCode::NotFound | ErrorCode::DaemonUnreachable) => return None,
            Err(error) => warn(&error.message),
        }
    }
}
