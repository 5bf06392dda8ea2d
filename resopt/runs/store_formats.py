"""The store's tables. A new store and an old one reach the current format by the same steps."""

import sqlite3

STEPS = (
    """
    CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE simulations (number, stage, point, npv, model_npv, failure, seconds, vectors);
    CREATE TABLE checkpoints (name TEXT PRIMARY KEY, arrays BLOB NOT NULL);
    """,
    """
    ALTER TABLE simulations RENAME TO earlier;
    CREATE TABLE simulations (
        number INTEGER NOT NULL,
        stage TEXT NOT NULL,
        point BLOB,
        npv REAL,
        model_npv REAL,
        failure TEXT,
        seconds REAL NOT NULL,
        vectors BLOB NOT NULL,
        realization INTEGER NOT NULL,
        violation REAL NOT NULL,
        penalty REAL NOT NULL,
        PRIMARY KEY (number, realization)
    );
    INSERT INTO simulations SELECT *, 0, 0, 0 FROM earlier;
    DROP TABLE earlier;
    """,
    """
    ALTER TABLE simulations ADD COLUMN audit TEXT NOT NULL DEFAULT '{}';
    ALTER TABLE simulations ADD COLUMN is_reused INTEGER NOT NULL DEFAULT 0;
    INSERT INTO facts SELECT 'unaudited', 'true' WHERE EXISTS (SELECT 1 FROM simulations);
    """,
    """
    ALTER TABLE simulations ADD COLUMN development TEXT NOT NULL DEFAULT 'null';
    """,
    """
    ALTER TABLE simulations ADD COLUMN is_reactive INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE simulations ADD COLUMN shut_down_day REAL;
    """,
    """
    ALTER TABLE simulations ADD COLUMN takes_shortcuts INTEGER NOT NULL DEFAULT 0;
    """,
    """
    ALTER TABLE simulations ADD COLUMN tail_npv REAL NOT NULL DEFAULT 0;
    ALTER TABLE simulations ADD COLUMN tail_end_day REAL;
    ALTER TABLE simulations ADD COLUMN tail BLOB;
    CREATE TABLE checks AS SELECT *, '' AS purpose FROM simulations WHERE 0;
    CREATE UNIQUE INDEX one_check ON checks (purpose, number, realization);
    """,
    # Until now, a negative number told how its schedule had been run.
    """
    CREATE TABLE keyed AS SELECT
        CASE WHEN number < -10 THEN -10 - number ELSE max(number, 0) END AS number,
        realization,
        CASE
            WHEN purpose != '' THEN purpose
            WHEN takes_shortcuts AND stage = 'forecast' THEN 'forecast'
            WHEN takes_shortcuts THEN 'shortcuts'
            WHEN number = -1 THEN 'unedited'
            WHEN number = -2 THEN 'superseded whole'
            WHEN number = -3 THEN 'superseded unedited'
            ELSE 'whole'
        END AS fidelity,
        stage, point, development, is_reactive, npv, tail_npv, model_npv, violation, penalty,
        shut_down_day, tail_end_day, failure, audit, seconds, is_reused, vectors, tail
    FROM (SELECT *, '' AS purpose FROM simulations UNION ALL SELECT * FROM checks);
    DROP TABLE simulations;
    DROP TABLE checks;
    ALTER TABLE keyed RENAME TO simulations;
    CREATE UNIQUE INDEX one_simulation ON simulations (number, realization, fidelity);
    UPDATE simulations SET audit = json_set(audit, '$.is_dry', json('true'))
    WHERE json_extract(audit, '$.breach') LIKE '% moves no fluid';
    """,
)
FORMAT_VERSION = len(STEPS)


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    if steps := "".join(STEPS[version:]):
        connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
