//! The calls that give a hosted account a password. It is shown here, and the page gets only the account.

use lanyard_protocol::text::excerpt;
use lanyard_protocol::{Account, AccountReply, ApiResult, NewHostedAccount};
use tauri::Window;

use crate::consent;
use crate::dialogs::{in_turn, reveal};

const LONGEST_NAME: usize = 90;

pub fn create_account(window: &Window, service: &str, wish: &NewHostedAccount) -> ApiResult<Account> {
    in_turn(window, |client| {
        consent::before_new_account(window, &wish.inputs)?;
        Ok(show(window, client.create_hosted_account(service, wish)?))
    })
}

pub fn replace(window: &Window, id: &str) -> ApiResult<Account> {
    in_turn(window, |client| Ok(show(window, client.replace_password(id)?)))
}

fn show(window: &Window, AccountReply { account, password }: AccountReply) -> Account {
    if let Some(password) = password {
        let (name, service) = (excerpt(&account.name, LONGEST_NAME), &account.provider_name);
        let advice = format!("This is the password of {name} on {service}. It is shown only now, and stored nowhere.");
        reveal(window, "The new password", &advice, &password);
    }
    account
}
