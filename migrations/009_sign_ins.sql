-- What the server said of a client that Lanyard registered itself (RFC 7591), as JSON. It holds no secret.
ALTER TABLE accounts ADD COLUMN registration TEXT NOT NULL DEFAULT 'null';
-- The token is gh's, and the owner has agreed that gh is asked for its successor.
ALTER TABLE accounts ADD COLUMN borrowed INTEGER NOT NULL DEFAULT 0;
