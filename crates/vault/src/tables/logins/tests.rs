use lanyard_protocol::AccountStatus;

use super::*;
use crate::testing::{TestVault, grant, tokens};
use crate::{UserRef, VaultError};

#[test]
fn the_same_identity_updates_in_place_and_another_lives_beside_it() {
    let vault = TestVault::new();
    let first = vault.connect("ann");
    assert_eq!(vault.connect("ann").key, first.key);
    assert_eq!([first.name, vault.connect("bob").name, vault.connect("cy").name], ["acme", "acme-2", "acme-3"]);
}

#[test]
fn a_second_sign_in_without_a_refresh_token_keeps_the_first() {
    let vault = TestVault::new();
    let key = vault.connect("ann").key;
    let again = Login { tokens: Tokens { refresh_token: None, ..tokens("new") }, ..grant("ann") };
    vault.save_login(UserRef::OWNER, &again).unwrap();
    assert_eq!(vault.tokens(key), ["access-new", "refresh-ann"]);
}

#[test]
fn reconnecting_as_someone_else_changes_nothing() {
    let vault = TestVault::new();
    let key = vault.connect("ann").key;
    let refusal = vault.save_login(UserRef::OWNER, &Login { reconnects: Some(key), ..grant("bob") }).unwrap_err();
    assert!(refusal.to_string().contains("Sign in as ann"), "{refusal}");
    assert_eq!(vault.tokens(key), ["access-ann", "refresh-ann"]);
}

#[test]
fn a_late_refresh_cannot_undo_a_disconnect() {
    let vault = TestVault::new();
    let account = vault.connect("ann");
    vault.disconnect(account.key, account.generation).unwrap();
    assert!(!vault.save_refreshed(account.key, account.generation, &tokens("late")).unwrap());
    assert!(!vault.account(account.key).unwrap().has_refresh_token);
}

#[test]
fn a_refresh_that_ends_after_a_pause_is_kept() {
    let vault = TestVault::new();
    let account = vault.connect("ann");
    vault.pause(account.key).unwrap();
    assert!(vault.save_refreshed(account.key, account.generation, &tokens("next")).unwrap());
    assert_eq!(vault.account(account.key).unwrap().status, AccountStatus::Inactive);
    assert_eq!(vault.tokens(account.key), ["access-next", "refresh-next"]);
}

#[test]
fn a_ciphertext_moved_to_another_row_fails_to_decrypt() {
    let vault = TestVault::new();
    let (_, bob) = (vault.connect("ann"), vault.connect("bob"));
    vault.execute("UPDATE accounts SET access_token_sealed = (SELECT access_token_sealed FROM accounts WHERE id = 1)");
    let (_, secrets) = vault.account_with_secrets(bob.key).unwrap();
    assert!(matches!(secrets.access_token, Err(VaultError::Damaged)));
    assert_eq!(secrets.refresh_token.unwrap().unwrap().expose(), "refresh-bob");
}

#[test]
fn another_organisation_sees_nothing() {
    let vault = TestVault::new();
    let account = vault.connect("ann");
    vault.execute(
        "INSERT INTO organizations VALUES (2, 'other'); INSERT INTO users (id, organization_id, name, role) VALUES (2, 2, 'other', 'owner')",
    );
    let other = UserRef { organization: 2, user: 2 };
    assert!(vault.accounts(other).unwrap().is_empty());
    assert!(vault.account_with_secrets(AccountKey { scope: other, ..account.key }).is_err());
    assert!(
        vault.save_login(UserRef { organization: 2, user: 1 }, &grant("ann")).is_err(),
        "the schema refuses a mixed scope"
    );
}
