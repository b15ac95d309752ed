-- Each change takes its shelf's next version, so that a node reads only what it has not seen.
CREATE TABLE shelves (
    name    TEXT PRIMARY KEY, -- a feature's and its service's
    version BIGINT NOT NULL
);

CREATE TABLE shelf_records (
    shelf    TEXT NOT NULL,
    number   TEXT NOT NULL,
    version  BIGINT NOT NULL,
    document TEXT NOT NULL, -- empty once it is removed
    annex    TEXT NOT NULL,
    PRIMARY KEY (shelf, number)
);
CREATE INDEX shelf_records_by_version ON shelf_records (shelf, version);
