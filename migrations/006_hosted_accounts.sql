CREATE TABLE services (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL REFERENCES organizations ON DELETE CASCADE,
    name TEXT NOT NULL,
    -- All settings, so that an edit of the file cannot send the credentials elsewhere.
    settings_sealed BLOB,
    -- The same without the secrets' values, to show while the vault is locked.
    shown TEXT NOT NULL,
    UNIQUE (organization_id, name)
) STRICT;

CREATE TABLE hosted_accounts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL,
    -- The organisation's stand-in once the user is deleted.
    user_id INTEGER NOT NULL,
    service TEXT NOT NULL,
    identifier TEXT NOT NULL,
    -- The identifier as the service compares it.
    identifier_key TEXT NOT NULL,
    -- Null from just before the service is asked to create it until the outcome is known.
    status TEXT CHECK (status IN ('active', 'suspended', 'deleted')),
    -- Written before the service is asked for it, and cleared afterwards.
    wanted TEXT CHECK (wanted IN ('active', 'suspended', 'deleted')),
    -- While the status is null: the random value by which we would know the account as ours.
    claim_sealed BLOB,
    -- What the service gave this account, and would not give a later one of the same name.
    fingerprint TEXT,
    needs_admin INTEGER NOT NULL DEFAULT 0,
    last_error TEXT,
    metadata TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    FOREIGN KEY (organization_id, user_id) REFERENCES users (organization_id, id) ON DELETE CASCADE,
    FOREIGN KEY (organization_id, service) REFERENCES services (organization_id, name) ON DELETE CASCADE
) STRICT;

CREATE UNIQUE INDEX hosted_once_a_user ON hosted_accounts (organization_id, user_id, service)
    WHERE status IS NOT 'deleted' AND user_id > 0;
CREATE UNIQUE INDEX hosted_once_a_name ON hosted_accounts (organization_id, service, identifier_key)
    WHERE status IS NOT 'deleted';
