//! An audit entry's action in words, the same for the window and the command line.

use lanyard_protocol::AuditEntry;

pub(super) fn describe(entry: &AuditEntry) -> String {
    let words = match entry.action.as_str() {
        "createGrant" if entry.about.is_some() => "Create the key",
        "createGrant" => "Create a key",
        "revokeGrant" if entry.about.is_some() => "Revoke the key",
        "revokeGrant" => "Revoke a key",
        "revokeOwnKey" => "Give up its own key",
        "createPairing" => "Make a pairing code",
        "redeemPairing" => "Pair a device",
        "useRevokedKey" => "Try a revoked key",
        "useExpiredKey" => "Try an expired key",
        "backUp" => "Back up",
        "restore" => "Restore a backup",
        "import" => "Import accounts",
        "moveKey" => "Change the master key",
        "rotateKeys" => "Rotate the vault's keys",
        "setMirrorEncryption" => "Set the encryption of synced items",
        "getCredential" => "Get token for Git",
        "listItems" | "getItemText" | "getAgenda" => "Read synced items",
        "proxyGet" => "Read from the provider",
        "proxyPost" | "proxyPut" | "proxyPatch" => "Write to the provider",
        "proxyDelete" => "Delete at the provider",
        "createIntegrationAccount" | "upsertIntegrationAccount" => "Add account",
        "patchIntegrationAccount" => "Change account",
        "deleteIntegrationAccount" => "Delete account",
        "pasteRedirect" => "Finish a sign-in",
        action => &spaced(action),
    };
    entry.about.as_ref().map_or_else(|| words.to_owned(), |name| format!("{words} {name}"))
}

/// `pauseAccount` as "Pause account".
fn spaced(action: &str) -> String {
    let mut words = String::new();
    for letter in action.chars() {
        if words.is_empty() {
            words.push(letter.to_ascii_uppercase());
        } else {
            words.extend(letter.is_ascii_uppercase().then_some(' '));
            words.push(letter.to_ascii_lowercase());
        }
    }
    words
}
