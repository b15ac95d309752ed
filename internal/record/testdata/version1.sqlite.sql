-- A dump of a database at version 1. Every release must open it, so it never changes.
BEGIN TRANSACTION;
CREATE TABLE access_versions (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
INSERT INTO "access_versions" VALUES(1,0,1,'2026-12-20 03:04:51');
INSERT INTO "access_versions" VALUES(2,1,1,'2026-12-20 03:04:51');
CREATE TABLE audit (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    at      BIGINT NOT NULL,
    token   TEXT NOT NULL,
    action  TEXT NOT NULL,
    subject TEXT NOT NULL,
    outcome TEXT NOT NULL
);
INSERT INTO "audit" VALUES(1,1767614400000000,'local','create token','grafana','done');
CREATE TABLE calls (
    id                 INTEGER PRIMARY KEY,
    part_of            BIGINT,
    node               TEXT,
    started            BIGINT,
    ringing            BIGINT,
    answered           BIGINT,
    ended              BIGINT,
    caller             TEXT COLLATE BINARY,
    withheld           BOOLEAN,
    dialled            TEXT COLLATE BINARY,
    called             TEXT COLLATE BINARY,
    cause              BIGINT,
    location           BIGINT,
    released_by        TEXT,
    service            TEXT,
    service_dialogue   TEXT,

    from_kind          TEXT,
    from_name          TEXT,
    from_circuit       BIGINT,
    from_call_id       TEXT,
    from_dialogue      TEXT,
    from_packets       BIGINT,
    from_lost          BIGINT,
    from_jitter_us     BIGINT,
    from_round_trip_us BIGINT,

    to_kind            TEXT,
    to_name            TEXT,
    to_circuit         BIGINT,
    to_call_id         TEXT,
    to_dialogue        TEXT,
    to_packets         BIGINT,
    to_lost            BIGINT,
    to_jitter_us       BIGINT,
    to_round_trip_us   BIGINT
);
INSERT INTO "calls" VALUES(3620065601323532293,3620065601315143685,'london',1767614400000000,1767614401000000,1767614405000000,1767614465500001,'+441632960001',1,'0800123','+442079460000',16,2,'callee','prepaid,freephone','000012e4','trunk','exchange',0,NULL,NULL,1,2,3,4,'sip','voip',NULL,'é@host','0a',1099511627776,6,7,8);
CREATE TABLE records_versions (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
INSERT INTO "records_versions" VALUES(1,0,1,'2026-12-20 03:04:51');
INSERT INTO "records_versions" VALUES(2,1,1,'2026-12-20 03:04:51');
CREATE TABLE tokens (
    name      TEXT PRIMARY KEY,
    hash      BLOB NOT NULL UNIQUE, -- SHA-256
    read_only BOOLEAN NOT NULL,
    created   BIGINT NOT NULL
);
INSERT INTO "tokens" VALUES('grafana',X'F53F868F6908E5114952B4EF96DF359464B2C26F5A81B25E92BFBEB0A02785C7',1,1767614400000000);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('access_versions',2);
INSERT INTO "sqlite_sequence" VALUES('records_versions',2);
INSERT INTO "sqlite_sequence" VALUES('audit',1);
COMMIT;
