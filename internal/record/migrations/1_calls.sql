-- Times are microseconds since 1970, in UTC, and so is the id above its lowest 11 bits. Rows therefore
-- arrive nearly in the key's order, and no other index is kept up. What a call lacks is NULL.

CREATE TABLE calls (
    id                 BIGINT PRIMARY KEY,
    part_of            BIGINT,
    node               TEXT,
    started            BIGINT,
    ringing            BIGINT,
    answered           BIGINT,
    ended              BIGINT,
    caller             TEXT COLLATE "C",
    withheld           BOOLEAN,
    dialled            TEXT COLLATE "C",
    called             TEXT COLLATE "C",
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
