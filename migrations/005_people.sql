-- So that a person can refer to an item only within their organisation.
CREATE UNIQUE INDEX items_of_organization ON items (organization_id, id);

CREATE TABLE people (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL REFERENCES organizations ON DELETE CASCADE,
    -- The synced item of someone from an HR system. When the sync engine removes it, they go too.
    item_id INTEGER UNIQUE,
    source_type TEXT NOT NULL,
    name TEXT NOT NULL,
    email TEXT,
    -- The email in lower case, by which people are matched.
    email_key TEXT,
    role TEXT,
    department TEXT,
    status TEXT NOT NULL CHECK (status IN ('fullTime', 'partTime', 'contractor', 'inactive')),
    -- Cents an hour and the currency. No other form of pay is stored.
    rate_sealed BLOB,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    FOREIGN KEY (organization_id, item_id) REFERENCES items (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE INDEX people_by_email ON people (organization_id, email_key);
CREATE INDEX people_by_name ON people (organization_id, name COLLATE NOCASE);
CREATE INDEX events_by_start ON items (organization_id, starts) WHERE kind = 'event';
