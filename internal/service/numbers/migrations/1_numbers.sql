-- A service's table is a list of pages. A page never changes: a change writes new ones, and takes effect
-- when it replaces the list.
CREATE TABLE number_tables (
    service TEXT PRIMARY KEY,
    version BIGINT NOT NULL,
    pages   BYTEA NOT NULL -- their ids in order, of 8 octets each
);

CREATE TABLE number_pages (
    id      BIGINT PRIMARY KEY,
    service TEXT NOT NULL,
    version BIGINT NOT NULL, -- of the table that it was written for
    entries BYTEA NOT NULL
);

CREATE INDEX number_pages_by_version ON number_pages (service, version);
