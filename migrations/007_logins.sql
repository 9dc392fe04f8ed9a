-- Rises when the account comes to stand for another person or site. Work for the old one must stop.
ALTER TABLE accounts ADD COLUMN login INTEGER NOT NULL DEFAULT 0;
-- What the last sign-in asked for. A provider may refuse a request for the scopes that it granted.
ALTER TABLE accounts ADD COLUMN requested_scopes TEXT;
-- Whether its tokens come from a server of the user's choosing, and not from a built-in public service.
ALTER TABLE accounts ADD COLUMN own_server INTEGER;
-- Whether the provider has accepted its client secret. Only then do other accounts take it over.
ALTER TABLE accounts ADD COLUMN client_accepted INTEGER NOT NULL DEFAULT 1;
-- Set while the refresh token may be spent with no successor stored.
ALTER TABLE accounts ADD COLUMN refresh_sent_at INTEGER;
-- Tokens that a later sign-in replaced. They may still work, so a disconnect revokes them too.
ALTER TABLE accounts ADD COLUMN replaced_tokens_sealed BLOB;
-- Its login has moved to another computer, and is no longer this vault's to revoke.
ALTER TABLE accounts ADD COLUMN moved INTEGER NOT NULL DEFAULT 0;
-- What ended the login, where that can be mistaken: the clock, or an API's refusal of the token.
ALTER TABLE accounts ADD COLUMN ended_by TEXT CHECK (ended_by IN ('clock', 'api'));
UPDATE accounts SET ended_by = 'clock' WHERE status = 'expired' AND last_error GLOB 'The token has run out*';
UPDATE accounts SET ended_by = 'api'
    WHERE status = 'revoked' AND refresh_token_sealed IS NULL AND last_error GLOB '*It does not accept the token*';
-- Recognises the row of an export that names no account id, when it is imported again.
ALTER TABLE accounts ADD COLUMN import_mark TEXT;
CREATE INDEX accounts_by_import ON accounts (organization_id, user_id, import_mark) WHERE import_mark IS NOT NULL;

-- The user who made the key for someone else, and so has seen it.
ALTER TABLE api_keys ADD COLUMN made_by INTEGER;

-- A restore must not bring these back.
CREATE TABLE removed_users (
    organization_id INTEGER NOT NULL,
    user_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    PRIMARY KEY (organization_id, user_id, name)
) STRICT;

CREATE TRIGGER users_leave_a_record AFTER DELETE ON users WHEN old.id > 0 BEGIN
    INSERT OR IGNORE INTO removed_users VALUES (old.organization_id, old.id, old.name);
END;
