-- Each change takes its service's next version, so that a node reads only what it has not seen.
CREATE TABLE subscriber_changes (
    service TEXT PRIMARY KEY,
    version BIGINT NOT NULL
);

CREATE TABLE subscribers (
    service  TEXT NOT NULL,
    number   TEXT NOT NULL,
    name     TEXT,
    document TEXT NOT NULL, -- JSON; empty once the subscriber is deleted
    version  BIGINT NOT NULL,
    PRIMARY KEY (service, number),
    UNIQUE (service, name)
);
CREATE INDEX subscribers_by_version ON subscribers (service, version);

CREATE TABLE subscriber_bindings (
    service    TEXT NOT NULL,
    holder     TEXT NOT NULL, -- the stamp of the password that it was made with
    contact    TEXT NOT NULL,
    document   TEXT NOT NULL, -- JSON
    keep_until BIGINT NOT NULL, -- microseconds since 1970
    version    BIGINT NOT NULL,
    PRIMARY KEY (service, holder, contact)
);
CREATE INDEX subscriber_bindings_by_version ON subscriber_bindings (service, version);
