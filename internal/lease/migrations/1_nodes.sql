CREATE TABLE nodes (
    name     TEXT PRIMARY KEY,
    machines TEXT NOT NULL,   -- those that the holder's file names
    holder   TEXT NOT NULL,   -- a machine and its data folder; empty once the lease is given up
    keeper   TEXT NOT NULL,   -- likewise, of the latest journal; empty if that is node_calls
    epoch    BIGINT NOT NULL, -- rises with each holder
    term     BIGINT NOT NULL, -- the holder's, in nanoseconds
    beat     BIGINT NOT NULL, -- rises with each renewal
    batch    BIGINT NOT NULL  -- the holder's last write to node_calls
);

CREATE TABLE node_circuits (
    relation TEXT NOT NULL,
    cic      INTEGER NOT NULL,
    node     TEXT NOT NULL REFERENCES nodes ON DELETE CASCADE,
    PRIMARY KEY (relation, cic)
);

-- The copy of each node's journal.
CREATE TABLE node_calls (
    node TEXT NOT NULL,
    key  BIGINT NOT NULL,
    part INTEGER NOT NULL,
    data BYTEA NOT NULL,
    PRIMARY KEY (node, key, part)
);
