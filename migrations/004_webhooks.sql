CREATE TABLE subscriptions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL,
    account_id INTEGER NOT NULL,
    -- Random, and the last segment of its URL.
    public_id TEXT NOT NULL UNIQUE,
    -- The segment before that.
    scheme TEXT NOT NULL,
    -- Null for one that the user made at the provider.
    target TEXT,
    secret_sealed BLOB,
    -- JSON: its state, what the provider knows it by, and when to renew it.
    standing TEXT NOT NULL,
    UNIQUE (organization_id, id),
    UNIQUE (account_id, target),
    FOREIGN KEY (organization_id, account_id) REFERENCES accounts (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE TABLE webhook_events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    organization_id INTEGER NOT NULL,
    subscription_id INTEGER NOT NULL,
    event_id TEXT NOT NULL,
    cue TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('pending', 'processing', 'completed', 'failed')),
    attempts INTEGER NOT NULL DEFAULT 0,
    received_at INTEGER NOT NULL,
    next_attempt_at INTEGER,
    error TEXT,
    bytes INTEGER NOT NULL,
    -- Erased once the event is completed. The row stays, to recognise repeats.
    payload_sealed BLOB,
    UNIQUE (subscription_id, event_id),
    FOREIGN KEY (organization_id, subscription_id) REFERENCES subscriptions (organization_id, id) ON DELETE CASCADE
) STRICT;

CREATE INDEX webhook_queue ON webhook_events (subscription_id, state, next_attempt_at, bytes)
    WHERE state IN ('pending', 'processing');
CREATE INDEX webhook_events_by_age ON webhook_events (subscription_id, received_at);
