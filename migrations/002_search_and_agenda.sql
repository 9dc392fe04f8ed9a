-- Null means the default from the manifest or the config.
ALTER TABLE accounts ADD COLUMN sync_interval_seconds INTEGER;
ALTER TABLE accounts ADD COLUMN history_days INTEGER;

-- Each is an RFC 3339 time, or a date for a whole day.
ALTER TABLE items ADD COLUMN starts TEXT;
ALTER TABLE items ADD COLUMN ends TEXT;
ALTER TABLE items ADD COLUMN due TEXT;
ALTER TABLE items ADD COLUMN done INTEGER NOT NULL DEFAULT FALSE;
-- The span that an open event or task takes, with whole days counted in UTC. It only narrows the
-- search for a day's agenda; the time zone decides.
ALTER TABLE items ADD COLUMN agenda_from INTEGER;
ALTER TABLE items ADD COLUMN agenda_to INTEGER;
CREATE INDEX items_on_agenda ON items (organization_id, agenda_to, agenda_from) WHERE agenda_to IS NOT NULL;

ALTER TABLE items ADD COLUMN text TEXT;
-- The vault folds and splits the words itself, so the plainest tokenizer will do.
CREATE VIRTUAL TABLE item_words USING fts5 (words, content = '', contentless_delete = 1, tokenize = 'ascii');
CREATE TRIGGER items_leave_search AFTER DELETE ON items BEGIN
    DELETE FROM item_words WHERE rowid = old.id;
END;

-- The latest sign-ins, refreshes and syncs of each account.
CREATE TABLE activity (
    id INTEGER PRIMARY KEY,
    organization_id INTEGER NOT NULL,
    account_id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    at INTEGER NOT NULL,
    error TEXT,
    report TEXT NOT NULL,
    FOREIGN KEY (organization_id, account_id) REFERENCES accounts (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE INDEX activity_by_account ON activity (organization_id, account_id, kind);
