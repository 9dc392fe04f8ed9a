-- What is left of a revoked key, so that the audit log can name it when it is tried.
CREATE TABLE revoked_keys (
    hash BLOB PRIMARY KEY,
    organization_id INTEGER NOT NULL REFERENCES organizations ON DELETE CASCADE,
    user_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    user_name TEXT NOT NULL
) STRICT;

CREATE TRIGGER keys_leave_a_record AFTER DELETE ON api_keys WHEN old.kind != 'pairing' BEGIN
    INSERT OR REPLACE INTO revoked_keys
    SELECT old.hash, id, old.user_id, old.name, coalesce((SELECT name FROM users WHERE id = old.user_id), 'removed')
    FROM organizations WHERE id = old.organization_id;
END;
