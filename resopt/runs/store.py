"""A run's SQLite store. docs/run-folder.md describes the format."""

import fcntl
import io
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from resopt.common.arrays import Vectors
from resopt.domain.development import Development
from resopt.errors import InputError, RunError
from resopt.problem.audit.targets import Audit
from resopt.runs.simulation import (
    FORECAST,
    OF_SEARCH,
    SHORTCUTS,
    SURVEY,
    WHOLE,
    Key,
    Simulated,
    Simulation,
)
from resopt.runs.store_formats import FORMAT_VERSION, upgrade

STORE_FILE = "store.sqlite"
LOCK_FILE = "store.lock"
BASE_STATE = "base state"
NO_TAIL = "no tail"
"""The fact that says why the field could not be run on after the deck's last day."""
CACHED_ARCHIVES, LARGEST_CACHED_BYTES = 32, 200_000
"""A run reads the same few again and again, and NumPy is slow to unpack many small arrays."""
_KEY = ", ".join(Key._fields)
_BASE = f"number = 0 AND fidelity = '{WHOLE}'"
_OF_SEARCH = f"fidelity IN {OF_SEARCH}"
_AUDIT = TypeAdapter(Audit)
_DEVELOPMENT: TypeAdapter[Development | None] = TypeAdapter(Development | None)


def state_name(realization: int) -> str:
    return f"{BASE_STATE} {realization}" if realization else BASE_STATE


def gradient_name(number: int, realization: int | str, fidelity: str = WHOLE) -> str:
    """A search runs a schedule with its gradient only once, at whichever fidelity."""
    name = f"gradient {number} {realization}"
    return name if fidelity in OF_SEARCH else f"{fidelity} {name}"


def restart_point_name(realization: int | str) -> str:
    return f"restart point {realization}"


def oil_map_name(number: int) -> str:
    return f"oil left {number}"


class Store:
    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._connection = connection
        self.folder = folder

    def fact(self, name: str) -> Any:
        row = self._connection.execute("SELECT json FROM facts WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else None

    def set_facts(self, **facts: Any) -> None:
        rows = [(name, json.dumps(value)) for name, value in facts.items()]
        with self._connection:
            self._connection.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows)

    def add(self, simulations: Iterable[Simulated], **facts: Any) -> None:
        """Store the simulations with their vectors, and the facts, all or none."""
        with self._connection:
            for simulated in simulations:
                row = _row_of(simulated)
                names = f"({', '.join(row)}) VALUES (:{', :'.join(row)})"
                self._connection.execute(f"INSERT INTO simulations {names}", row)
            self.set_facts(**facts)

    def add_with_checkpoints(self, simulated: Simulated, checkpoints: dict[str, Vectors]) -> None:
        """Store them in one transaction."""
        with self._connection:
            self._put_checkpoints(checkpoints)
            self.add([simulated])

    def _put_checkpoints(self, checkpoints: dict[str, Vectors]) -> None:
        rows = [(name, _pack(arrays)) for name, arrays in checkpoints.items()]
        self._connection.executemany("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", rows)

    def set_base_prediction(self, npv: float) -> None:
        with self._connection:
            self._connection.execute(f"UPDATE simulations SET model_npv = ? WHERE {_BASE}", (npv,))

    def replace_values(self, simulated: Simulated) -> None:
        """Store a simulation in the place of the one with its key."""
        with self._connection:
            query = f"DELETE FROM simulations WHERE ({_KEY}) = (?, ?, ?)"
            self._connection.execute(query, simulated.simulation.key)
            self.add([simulated])

    def raise_base_violation(self, least: float) -> None:
        with self._connection:
            query = f"UPDATE simulations SET violation = max(violation, ?) WHERE {_BASE}"
            self._connection.execute(query, (least,))

    def simulations(self, fidelity: str | None = None) -> list[Simulation]:
        """Give those of the search, or those of one fidelity."""
        names = [column.name for column in fields(Simulation)]
        rows = "fidelity = :fidelity" if fidelity else _OF_SEARCH
        query = f"SELECT {', '.join(names)} FROM simulations WHERE {rows} ORDER BY {_KEY}"
        simulations = []
        for values in self._connection.execute(query, {"fidelity": fidelity}):
            row = dict(zip(names, values, strict=True))
            row["audit"] = _AUDIT.validate_json(row["audit"])
            row["development"] = _DEVELOPMENT.validate_json(row["development"])
            for flag in ("is_reused", "is_reactive"):
                row[flag] = bool(row[flag])
            if row["point"] is not None:
                row["point"] = np.frombuffer(row["point"], "<f8").copy()
            simulations.append(Simulation(**row))
        return simulations

    def count_checks(self) -> int:
        query = f"SELECT count(*) FROM simulations WHERE NOT (is_reused OR {_OF_SEARCH})"
        return int(self._connection.execute(query).fetchone()[0])

    def last_number(self) -> int:
        query = f"SELECT max(number) FROM simulations WHERE {_OF_SEARCH}"
        return int(self._connection.execute(query).fetchone()[0] or 0)

    def supersede(self, **facts: Any) -> None:
        """Keep all simulations, but none as a result. The facts change in the same transaction."""
        self._connection.execute("UPDATE simulations SET audit = ?", (_SUPERSEDED,))
        self._connection.execute(
            "UPDATE simulations SET fidelity = 'superseded ' || fidelity WHERE number = 0"
        )
        self.set_facts(**facts)

    def supersede_shortcuts(self, **facts: Any) -> None:
        """Do so for the schedules' runs with shortcuts."""
        query = "UPDATE simulations SET audit = ? WHERE fidelity IN (?, ?) AND number > 0"
        self._connection.execute(query, (_SUPERSEDED, SHORTCUTS, FORECAST))
        self.set_facts(**facts)

    def checkpoint(self, name: str) -> Vectors | None:
        query = "SELECT arrays FROM checkpoints WHERE name = ?"
        row = self._connection.execute(query, (name,)).fetchone()
        return _unpack(row[0]) if row else None

    def checkpoint_names(self) -> set[str]:
        return {name for (name,) in self._connection.execute("SELECT name FROM checkpoints")}

    def series(self, name: str) -> list[float]:
        """Read a long list of numbers that was stored in parts."""
        values: list[float] = []
        while part := self.checkpoint(f"{name} from {len(values)}"):
            values += part["values"].tolist()
        return values

    def extend_series(self, name: str, values: list[float], stored: int) -> None:
        if len(values) > stored:
            self.set_checkpoint(f"{name} from {stored}", {"values": np.array(values[stored:])})

    def holds_work(self) -> bool:
        query = (
            "SELECT 1 FROM simulations UNION ALL SELECT 1 FROM checkpoints WHERE name NOT LIKE ?"
        )
        return self._connection.execute(query, (f"{BASE_STATE}%",)).fetchone() is not None

    def forget_base(self, keeps_survey: bool = False) -> None:
        with self._connection:
            fidelities = (WHOLE, SHORTCUTS) if keeps_survey else (WHOLE, SHORTCUTS, SURVEY)
            query = f"DELETE FROM simulations WHERE number = 0 AND fidelity IN {fidelities}"
            self._connection.execute(query)
            patterns = gradient_name(0, "%"), restart_point_name("%"), oil_map_name(0)
            query = "DELETE FROM checkpoints WHERE name LIKE ?"
            self._connection.executemany(query, [(pattern,) for pattern in patterns])

    def set_checkpoint(self, name: str, arrays: Vectors) -> None:
        with self._connection:
            self._put_checkpoints({name: arrays})

    def vectors(self, number: int, realization: int = 0, fidelity: str = WHOLE) -> Vectors:
        """Give those of the deck's own days."""
        return self._arrays("vectors", Key(number, realization, fidelity))

    def tail(self, number: int, realization: int = 0, fidelity: str = WHOLE) -> Vectors:
        return self._arrays("tail", Key(number, realization, fidelity))

    def _arrays(self, column: str, key: Key) -> Vectors:
        query = f"SELECT {column} FROM simulations WHERE ({_KEY}) = (?, ?, ?)"
        (packed,) = self._connection.execute(query, key).fetchone()
        return _unpack(packed) if packed else {}


def _row_of(simulated: Simulated) -> dict[str, Any]:
    simulation, vectors, tail = simulated
    point = simulation.point
    return vars(simulation) | {
        "point": None if point is None else point.astype("<f8").tobytes(),
        "vectors": _pack(vectors),
        "tail": _pack(tail) if tail else None,
        "audit": _as_json(simulation.audit),
        "development": _DEVELOPMENT.dump_json(simulation.development).decode(),
    }


def _as_json(audit: Audit) -> str:
    return _AUDIT.dump_json(audit, exclude_defaults=True, by_alias=True).decode()


_SUPERSEDED = _as_json(Audit(is_superseded=True))


def _pack(arrays: Vectors) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def _unpack(packed: bytes) -> Vectors:
    if len(packed) > LARGEST_CACHED_BYTES:
        return _read_archive(packed)
    return {key: values.copy() for key, values in _read_small_archive(packed).items()}


def _read_archive(packed: bytes) -> Vectors:
    with np.load(io.BytesIO(packed)) as archive:
        return dict(archive)


_read_small_archive = lru_cache(CACHED_ARCHIVES)(_read_archive)


@contextmanager
def open_for_run(folder: Path) -> Iterator[Store]:
    """Open or create the store, as its only writer."""
    is_unused = folder.is_dir() and all(path.name == LOCK_FILE for path in folder.iterdir())
    if folder.exists() and not is_unused and not (folder / STORE_FILE).exists():
        raise InputError(f"{folder} exists and is not a run's folder. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / LOCK_FILE).open("a")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another --out.") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(
                f"Another resopt process is using {folder}. Wait for it, or choose another --out."
            ) from error
        with _connect(folder, create=True) as store:
            yield store


@contextmanager
def open_for_reading(folder: Path) -> Iterator[Store]:
    if not (folder / STORE_FILE).is_file():
        raise InputError(f"{folder} has no {STORE_FILE}. Give the --out folder of a run.")
    with _connect(folder, create=False) as store:
        yield store


@contextmanager
def _connect(folder: Path, create: bool) -> Iterator[Store]:
    path = folder / STORE_FILE
    try:
        with (
            closing(sqlite3.connect(path, timeout=60)) as connection,
            closing(sqlite3.connect("")) as temporary,
        ):
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            is_empty = not connection.execute("SELECT 1 FROM sqlite_master").fetchone()
            if version > FORMAT_VERSION:
                raise InputError(f"{path} has the newer format {version}. Upgrade resopt.")
            if version < 1 and not (is_empty and create):
                raise InputError(f"{path} holds no run. Give the --out folder of a run.")
            # A reader may have no right to write, so it upgrades a copy.
            current = connection if create or version == FORMAT_VERSION else temporary
            if current is temporary:
                connection.backup(temporary)
            upgrade(current, version)
            yield Store(current, folder)
    except sqlite3.OperationalError as error:
        raise RunError(
            f"{path} cannot be used: {error}. Free some disk space or check the permissions, "
            "then run the same command to resume."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged: {error}. Restore it, or start anew.") from error
