//! On a terminal: asks before a sign-in touches an account that is already there.

use lanyard_client::Client;
use lanyard_protocol::text::one_line;
use lanyard_protocol::{OnConflict, SecretKind, SignIn, SignInMethod, SignInRequest};

use crate::failure::Outcome;
use crate::input::ask;
use crate::output::account::introduction;
use crate::output::note;

pub(super) fn agrees(question: &str) -> Outcome<bool> {
    Ok(matches!(ask(&format!("{question} (yes or no)"), Some("no"))?.to_lowercase().as_str(), "y" | "yes"))
}

/// Ends with a name that is free, or with a reconnect of the account that has it.
pub fn settle_name(client: &Client, request: &mut SignInRequest) -> Outcome {
    while let Some(name) = request.name.clone() {
        let accounts = client.accounts()?;
        let Some(taken) = accounts.iter().find(|account| account.name.eq_ignore_ascii_case(&name)) else { break };
        note(one_line(&format!("That name is taken by {}.", introduction(taken))));
        if request.provider.as_ref() == Some(&taken.provider) && agrees("Replace its login with a new sign-in?")? {
            (request.account, request.name) = (Some(taken.name.clone()), None);
        } else {
            request.name = Some(ask("Another name", None)?);
        }
    }
    Ok(())
}

/// After a sign-in as someone who already has an account: offers what the user may have meant instead.
pub fn wants_another_try(ended: &SignIn, kind: SecretKind, request: &mut SignInRequest) -> Outcome<bool> {
    let Some(existing) = &ended.already_connected_as else { return Ok(false) };
    if ended.error.is_some() {
        note(one_line(&format!("That person is already connected as {existing}.")));
    }
    let both = if kind == SecretKind::Token { "both tokens" } else { "both" };
    if ended.method == SignInMethod::Token && agrees(&format!("Keep {both}, as two accounts?"))? {
        request.on_conflict = Some(OnConflict::KeepBoth);
    } else if ended.method == SignInMethod::Browser && agrees("Sign in as someone else?")? {
        request.select_account = Some(true);
    } else if ended.error.is_some() && agrees(&format!("Replace the login of {existing}?"))? {
        (request.account, request.name) = (Some(existing.clone()), None);
    } else {
        return Ok(false);
    }
    Ok(true)
}
