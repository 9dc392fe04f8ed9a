-- Apart from the items, so that a walk over those does not read every mail's text.
CREATE TABLE bodies (
    -- As in `items`.
    id INTEGER PRIMARY KEY,
    body TEXT NOT NULL
) STRICT;
