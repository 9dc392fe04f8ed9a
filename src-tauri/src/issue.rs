//! Making keys and pairing codes. Either one can fetch tokens, so the page only proposes it: the
//! user confirms in a dialog of the system's, and the secret is shown in another.

use lanyard_client::Client;
use lanyard_protocol::text::{counted, excerpt};
use lanyard_protocol::{Ability, ApiError, ApiKey, ApiResult, NewGrant, NewPairing};
use tauri::Window;

use crate::dialogs::{confirm, in_turn, reveal};

const DAY_SECONDS: u32 = 24 * 3600;
/// More would push the buttons off a small screen.
const MOST_NAMED_ACCOUNTS: usize = 8;
const LONGEST_NAME: usize = 64;

const PAIRING_TERMS: &str = "The device that gets the code can do all that you can with your accounts: get their \
    tokens, read their data, change them and make keys.\n\nThe code works once, within 10 minutes.";

/// `None` when the user declined.
pub fn grant(window: &Window, new: &NewGrant) -> ApiResult<Option<ApiKey>> {
    confirmed(window, "Create this key?", &terms(new)?, "Create key", |client| {
        let issued = client.create_grant(new)?;
        let place = match (&issued.url, &issued.fingerprint) {
            (Some(url), Some(hash)) => format!("LANYARD_URL is {url}\nLANYARD_FINGERPRINT is {hash}"),
            (Some(url), None) => format!("LANYARD_URL is {url}"),
            (None, _) => "Nothing listens for it yet. Turn on the address under Access.".into(),
        };
        let about = format!("It is shown only now. A program takes it as LANYARD_API_KEY.\n{place}");
        reveal(window, "Your new key", &about, &issued.key);
        Ok(issued.grant)
    })
}

/// False when the user declined.
pub fn pairing(window: &Window) -> ApiResult<bool> {
    let made = confirmed(window, "Pair a device?", PAIRING_TERMS, "Make a code", |client| {
        let code = client.create_pairing(&NewPairing::default())?.code;
        reveal(window, "Your pairing code", "On the other device, run “lanyard pair” with this code.", &code);
        Ok(())
    });
    made.map(|made| made.is_some())
}

fn confirmed<T>(
    window: &Window,
    question: &str,
    terms: &str,
    yes: &str,
    work: impl FnOnce(&Client) -> ApiResult<T>,
) -> ApiResult<Option<T>> {
    in_turn(window, |client| confirm(window, question, terms, yes).then(|| work(client)).transpose())
}

/// Worded from the very request that is sent. The page's own text comes last, each on one line.
fn terms(new: &NewGrant) -> ApiResult<String> {
    let (Some(seconds), None) = (new.expires_in_seconds, &new.user) else {
        return Err(ApiError::invalid("The window makes keys only for you, and with a stated expiry."));
    };
    let abilities = Ability::ALL.iter().filter(|ability| new.abilities.contains(ability));
    let abilities: String = abilities.map(|&ability| format!("• {}\n", in_words(ability))).collect();
    let expiry = match seconds {
        0 => "never".into(),
        _ => format!("within {}", counted(seconds.div_ceil(DAY_SECONDS), "day")),
    };
    let name = excerpt(&new.name, LONGEST_NAME);
    Ok(format!("Whoever holds it can:\n{abilities}\nExpires: {expiry}\nAccounts: {}\nName: {name}", accounts(new)))
}

fn accounts(new: &NewGrant) -> String {
    if new.all_accounts {
        return "all, and any that you add later".into();
    }
    let mut names: Vec<String> =
        new.accounts.iter().take(MOST_NAMED_ACCOUNTS).map(|name| excerpt(name, LONGEST_NAME)).collect();
    if new.accounts.len() > names.len() {
        names.push(format!("and {} more", new.accounts.len() - names.len()));
    }
    names.join(", ")
}

fn in_words(ability: Ability) -> &'static str {
    match ability {
        Ability::Status => "See the accounts and their status",
        Ability::Items => "Read synced items",
        Ability::ProxyRead => "Read from the provider as you",
        Ability::ProxyWrite => "Change and delete things at the provider as you",
        Ability::Token => "Get access tokens, and do all that they allow",
        Ability::RefreshToken => "Get refresh tokens, which can end Lanyard’s own sign-in",
        Ability::Manage => "Connect, change and disconnect accounts",
        Ability::ActForUsers => "Keep and use tokens for an app’s users",
        Ability::Administer => "Make more keys, with any ability",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wish() -> NewGrant {
        NewGrant {
            name: "backup".into(),
            abilities: vec![Ability::Token, Ability::Status, Ability::Token],
            accounts: vec!["work".into(), "home".into()],
            expires_in_seconds: Some(30 * DAY_SECONDS),
            ..NewGrant::default()
        }
    }

    #[test]
    fn the_question_states_what_the_key_allows() {
        assert_eq!(
            terms(&wish()).unwrap(),
            "Whoever holds it can:\n• See the accounts and their status\n• Get access tokens, and do all that they \
             allow\n\nExpires: within 30 days\nAccounts: work, home\nName: backup"
        );
        let widest = terms(&NewGrant { all_accounts: true, expires_in_seconds: Some(0), ..wish() }).unwrap();
        assert!(widest.contains("Expires: never\nAccounts: all,"), "{widest}");
    }

    #[test]
    fn the_page_cannot_add_lines_or_length_to_it() {
        let noise = "a\0\n\u{202e}".repeat(500);
        let stated = terms(&NewGrant { name: noise.clone(), accounts: vec![noise; 50], ..wish() }).unwrap();
        assert_eq!(stated.lines().count(), terms(&wish()).unwrap().lines().count());
        assert!(stated.contains("and 42 more") && stated.len() < 1000 && !stated.contains(['\0', '\u{202e}']));
    }

    #[test]
    fn what_it_would_not_state_is_refused() {
        assert!(terms(&NewGrant { user: Some("ada".into()), ..wish() }).is_err());
        assert!(terms(&NewGrant { expires_in_seconds: None, ..wish() }).is_err());
    }
}
