//! The part of a sign-in that happens elsewhere: in a browser, or on another device.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use lanyard_client::{Client, open_in_browser};
use lanyard_protocol::{ErrorCode, SignIn, SignInMethod, SignInState, text};

use crate::failure::{Failure, INTERRUPTED, Outcome};
use crate::input;
use crate::interrupt::Interrupt;
use crate::output::time::relative;
use crate::output::{COMMAND, FAINT, STRONG, note, paint, warn};

const INTERRUPT_CHECK: Duration = Duration::from_millis(100);
/// A sign-in that takes longer may have ended on an error page of the provider's, which we never hear of.
const HINT_AFTER: Duration = Duration::from_secs(60);

/// Tells the user what to do, and gives the sign-in once it has connected or failed.
pub fn until_over(client: &Client, sign_in: &SignIn, may_open_browser: bool) -> Outcome<SignIn> {
    // A new daemon would know nothing of this sign-in.
    let client = Client::passive(client.home().clone());
    let interrupt = Interrupt::catch();
    let url = sign_in.url.as_deref().unwrap_or_default();
    let opened = may_open_browser && lanyard_client::platform::has_browser() && open_in_browser(url).is_ok();
    let takes_paste = sign_in.method == SignInMethod::Browser
        && !sign_in.polled
        && (!opened || sign_in.needs_paste || client.remote_address().is_some());
    instruct(sign_in, url, opened, takes_paste);

    let (sender, ended) = mpsc::channel();
    if takes_paste {
        let (client, id, sender) = (client.clone(), sign_in.id.clone(), sender.clone());
        thread::spawn(move || forward_pastes(&client, &id).map(|end| sender.send(end).is_ok()));
    }
    let (waiter, id) = (client.clone(), sign_in.id.clone());
    thread::spawn(move || sender.send(waiter.wait_for_sign_in(&id).map_err(Failure::Api)).is_ok());

    let (started, mut hint) = (Instant::now(), sign_in.redirect_uri.as_deref().map(text::redirect_hint));
    let time_allowed = sign_in.expires_at.duration_since(jiff::Timestamp::now()).unsigned_abs();
    while !interrupt.is_raised() {
        if let Some(hint) = hint.take_if(|_| started.elapsed() >= HINT_AFTER.min(time_allowed / 2)) {
            note(format!("Still waiting. {}", text::one_line(&hint)));
        }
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
    if let Some(uri) = &sign_in.redirect_uri {
        note(paint(
            FAINT,
            &format!("The provider sends the browser back to {uri}, which must be registered with the app."),
        ));
    }
    if sign_in.needs_paste {
        note("The browser ends on a page that does not load, or is not Lanyard's. Paste that page's address here.");
    } else if takes_paste {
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
