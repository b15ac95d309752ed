-- Times are microseconds since 1970, in UTC.

CREATE TABLE tokens (
    name      TEXT PRIMARY KEY,
    hash      BYTEA NOT NULL UNIQUE, -- SHA-256
    read_only BOOLEAN NOT NULL,
    created   BIGINT NOT NULL
);

CREATE TABLE audit (
    id      BIGSERIAL PRIMARY KEY,
    at      BIGINT NOT NULL,
    token   TEXT NOT NULL,
    action  TEXT NOT NULL,
    subject TEXT NOT NULL,
    outcome TEXT NOT NULL
);
