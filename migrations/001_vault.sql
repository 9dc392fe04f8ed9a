-- Times are milliseconds since 1970. A column whose name ends in `_sealed` is encrypted and bound
-- to its table, row and organisation; key rotation finds such columns by that ending.
-- Ids are never reused, so an old ciphertext cannot be valid for a new row.

-- Where the master key is. Empty until the vault has one.
CREATE TABLE master_key (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    place TEXT NOT NULL
) STRICT;

CREATE TABLE data_keys (
    version INTEGER PRIMARY KEY AUTOINCREMENT,
    wrapped BLOB NOT NULL,
    created_at INTEGER NOT NULL
) STRICT;

-- Keychain entries that may exist and are not the master key. They are deleted when possible.
CREATE TABLE spare_keychain_entries (name TEXT PRIMARY KEY) STRICT;

CREATE TABLE organizations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL
) STRICT;

CREATE TABLE users (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL REFERENCES organizations ON DELETE CASCADE,
    name TEXT NOT NULL,
    role TEXT NOT NULL CHECK (role IN ('owner', 'admin', 'member')),
    UNIQUE (organization_id, id)
) STRICT;

INSERT INTO organizations (id, name) VALUES (1, 'default');
INSERT INTO users (id, organization_id, name, role) VALUES (1, 1, 'owner', 'owner');

CREATE TABLE accounts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL,
    user_id INTEGER NOT NULL,
    name TEXT NOT NULL COLLATE NOCASE,
    provider TEXT NOT NULL,
    provider_account_id TEXT NOT NULL,
    -- Whether the provider itself named that id.
    identified INTEGER NOT NULL,
    label TEXT,
    method TEXT,
    -- A refresh token works only with the client that it was issued to, so each account has its own.
    client_id TEXT,
    client_secret_sealed BLOB,
    access_token_sealed BLOB,
    refresh_token_sealed BLOB,
    token_type TEXT NOT NULL DEFAULT 'Bearer',
    scopes TEXT NOT NULL DEFAULT '[]',
    issued_at INTEGER NOT NULL,
    expires_at INTEGER,
    refresh_expires_at INTEGER,
    status TEXT NOT NULL
        CHECK (status IN ('active', 'inactive', 'expired', 'revoked', 'error', 'disconnected')),
    last_error TEXT,
    -- The work that failed; only its next success clears the error.
    failed_work TEXT CHECK (failed_work IN ('refresh', 'sync')),
    -- The last alert given about this grant, so that a restart does not repeat it.
    alerted TEXT,
    metadata TEXT NOT NULL DEFAULT '{}',
    granted_at INTEGER NOT NULL,
    last_refresh_at INTEGER,
    last_used_at INTEGER,
    last_sync_at INTEGER,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    refresh_count INTEGER NOT NULL DEFAULT 0,
    item_count INTEGER NOT NULL DEFAULT 0,
    -- Rises whenever the tokens change, so that a late reply cannot overwrite newer ones.
    generation INTEGER NOT NULL DEFAULT 0,
    UNIQUE (organization_id, id),
    UNIQUE (organization_id, name),
    UNIQUE (organization_id, user_id, provider, provider_account_id),
    FOREIGN KEY (organization_id, user_id) REFERENCES users (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE INDEX accounts_by_client
    ON accounts (organization_id, user_id, provider, client_secret_sealed IS NULL, granted_at DESC)
    WHERE client_id IS NOT NULL;

-- Secrets that belong to no account, such as the password for email alerts.
CREATE TABLE secrets (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL REFERENCES organizations ON DELETE CASCADE,
    name TEXT NOT NULL,
    value_sealed BLOB,
    UNIQUE (organization_id, name)
) STRICT;

-- Where the sync of each list of an account stands.
CREATE TABLE collections (
    organization_id INTEGER NOT NULL,
    account_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    position TEXT NOT NULL,
    PRIMARY KEY (account_id, name),
    FOREIGN KEY (organization_id, account_id) REFERENCES accounts (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE TABLE items (
    id INTEGER PRIMARY KEY,
    organization_id INTEGER NOT NULL,
    account_id INTEGER NOT NULL,
    collection TEXT NOT NULL,
    external_id TEXT NOT NULL,
    -- The full listing that last saw it. What a complete listing did not see is removed.
    pass INTEGER NOT NULL,
    kind TEXT NOT NULL,
    title TEXT NOT NULL,
    url TEXT,
    state TEXT,
    author TEXT,
    container TEXT,
    created_at INTEGER,
    updated_at INTEGER,
    sort_at INTEGER GENERATED ALWAYS AS (coalesce(updated_at, created_at, 0)),
    fields TEXT NOT NULL,
    raw TEXT NOT NULL,
    UNIQUE (account_id, collection, external_id),
    FOREIGN KEY (organization_id, account_id) REFERENCES accounts (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE INDEX items_by_time ON items (organization_id, sort_at);
CREATE INDEX items_by_account ON items (organization_id, account_id, sort_at);
