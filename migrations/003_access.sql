-- A user of an app that keeps its users' tokens here, by the app's own ids. Such a user has no key.
ALTER TABLE users ADD COLUMN app_identity TEXT;
CREATE UNIQUE INDEX users_by_app_identity ON users (organization_id, app_identity) WHERE app_identity IS NOT NULL;
CREATE UNIQUE INDEX users_by_name ON users (organization_id, name COLLATE NOCASE) WHERE app_identity IS NULL AND id > 0;
CREATE UNIQUE INDEX one_owner ON users (organization_id) WHERE role = 'owner';
CREATE UNIQUE INDEX organizations_by_name ON organizations (name COLLATE NOCASE);

-- An organisation's own accounts belong to a stand-in user, whose id is the organisation's negated.
-- They so outlive whoever connected them.
INSERT INTO users (id, organization_id, name, role) SELECT -id, id, '', 'member' FROM organizations;
CREATE TRIGGER organizations_get_a_stand_in AFTER INSERT ON organizations BEGIN
    INSERT INTO users (id, organization_id, name, role) VALUES (-new.id, new.id, '', 'member');
END;

-- Grants, paired devices and pairing codes. Revoking one deletes it.
CREATE TABLE api_keys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL,
    user_id INTEGER NOT NULL CHECK (user_id > 0),
    -- The key that made this one. Revoking that one revokes this too.
    parent_id INTEGER,
    name TEXT NOT NULL COLLATE NOCASE,
    kind TEXT NOT NULL CHECK (kind IN ('grant', 'device', 'pairing')),
    -- SHA-256. A key is 256 random bits, so a slow hash would add nothing.
    hash BLOB NOT NULL UNIQUE,
    abilities TEXT NOT NULL,
    -- Set apart from the list, so that a list that empties never means all.
    all_accounts INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER,
    last_used_at INTEGER,
    UNIQUE (organization_id, id),
    UNIQUE (organization_id, user_id, name),
    FOREIGN KEY (organization_id, user_id) REFERENCES users (organization_id, id) ON DELETE CASCADE,
    FOREIGN KEY (organization_id, parent_id) REFERENCES api_keys (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE TABLE api_key_accounts (
    organization_id INTEGER NOT NULL,
    key_id INTEGER NOT NULL,
    account_id INTEGER NOT NULL,
    PRIMARY KEY (organization_id, key_id, account_id),
    FOREIGN KEY (organization_id, key_id) REFERENCES api_keys (organization_id, id) ON DELETE CASCADE,
    FOREIGN KEY (organization_id, account_id) REFERENCES accounts (organization_id, id) ON DELETE CASCADE
) STRICT;

-- Who used which account. An entry names them, so that it outlives them.
CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    organization_id INTEGER NOT NULL REFERENCES organizations ON DELETE CASCADE,
    user_id INTEGER NOT NULL,
    account_user_id INTEGER,
    entry TEXT NOT NULL
) STRICT;

CREATE INDEX audit_by_organization ON audit (organization_id);
