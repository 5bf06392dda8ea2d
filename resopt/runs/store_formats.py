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
)
FORMAT_VERSION = len(STEPS)


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    if steps := "".join(STEPS[version:]):
        connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
