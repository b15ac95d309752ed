-- Times are milliseconds since 1970, in UTC.

-- The version rises with each change to a service's polls, so that other nodes notice.
CREATE TABLE poll_changes (
    service TEXT PRIMARY KEY,
    version BIGINT NOT NULL
);

CREATE TABLE polls (
    id         BIGSERIAL PRIMARY KEY,
    service    TEXT NOT NULL,
    name       TEXT NOT NULL,
    definition TEXT NOT NULL, -- JSON
    secret     BYTEA NOT NULL, -- the key of its voters' hashes
    UNIQUE (service, name)
);

CREATE TABLE poll_totals (
    poll   BIGINT NOT NULL REFERENCES polls ON DELETE CASCADE,
    number TEXT NOT NULL, -- of the option
    votes  BIGINT NOT NULL,
    PRIMARY KEY (poll, number)
);

-- Nothing here says what anybody voted for.
CREATE TABLE poll_voters (
    poll  BIGINT NOT NULL REFERENCES polls ON DELETE CASCADE,
    voter BYTEA NOT NULL,
    voted BIGINT NOT NULL,
    PRIMARY KEY (poll, voter)
);
