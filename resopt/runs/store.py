"""A run's SQLite store. docs/run-folder.md describes the format."""

import fcntl
import io
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from resopt.common.arrays import Floats, Vectors
from resopt.domain.development import Development
from resopt.errors import InputError, RunError
from resopt.problem.audit.targets import Audit
from resopt.runs.store_formats import FORMAT_VERSION, upgrade

STORE_FILE = "store.sqlite"
LOCK_FILE = "store.lock"
BASE_STATE = "base state"
UNEDITED = -1
"""The schedule number of the unedited deck, which is run if the base case differs from it."""
SHORTCUT_CHECK = -10
"""The number of the base case's run with shortcuts."""
SURVEY = "survey"
"""The purpose of the base case's run without a tail, which settles the tail's limits."""
FORECAST = "forecast"
"""The stage that climbs on the deck's own days, before the tails are simulated."""
NO_TAIL = "no tail"
"""The fact that says why the field could not be run on after the deck's last day."""
CACHED_ARCHIVES, LARGEST_CACHED_BYTES = 32, 200_000
"""A run reads the same few again and again, and NumPy is slow to unpack many small arrays."""
_AUDIT = TypeAdapter(Audit)
_DEVELOPMENT: TypeAdapter[Development | None] = TypeAdapter(Development | None)


def state_name(realization: int) -> str:
    return f"{BASE_STATE} {realization}" if realization else BASE_STATE


def gradient_name(number: int, realization: int | str, purpose: str = "") -> str:
    return f"{purpose} gradient {number} {realization}".lstrip()


def restart_point_name(realization: int | str) -> str:
    return f"restart point {realization}"


def shortcut_number(number: int) -> int:
    """Give the number of a schedule's run with shortcuts, once it has a whole run too.

    The same formula leads back.
    """
    return SHORTCUT_CHECK - number


def oil_map_name(number: int) -> str:
    return f"oil left {number}"


@dataclass(frozen=True)
class Simulation:
    number: int
    """Its schedule's place in the search's order, whenever it finished. The base case is 0."""
    stage: str
    point: Floats | None
    """The targets as a point in the unit box. None stands for the deck's own."""
    npv: float | None
    """With its tail."""
    model_npv: float | None
    """What the fast model predicted for the objective. Only ever shown as the model's error."""
    failure: str | None
    seconds: float
    realization: int = 0
    violation: float = 0.0
    """The largest excess over a constraint, as a share of its limit."""
    penalty: float = 0.0
    """What the search takes off the NPV for that violation."""
    audit: Audit = field(default_factory=Audit)
    is_reused: bool = False
    """It was run for the folder that `--start` named, and takes nothing from the budget."""
    development: Development | None = None
    """None stands for the base case's development."""
    is_reactive: bool = False
    """Its producers were held to the shut-in limits, and the field is shut once it stops paying."""
    shut_down_day: float | None = None
    """Its NPV is that of a field that is shut down on this day. Its vectors go on to the end."""
    takes_shortcuts: bool = False
    """It was restarted, or had another solver, so plain Flow would give a slightly other NPV."""
    tail_npv: float = 0.0
    """The part of its NPV that is earned after the deck's last day."""
    tail_end_day: float | None = None
    """The field runs on until this day. None if it ends with the deck, or before."""

    @property
    def skips_tail(self) -> bool:
        """Whether it ended with the deck to save time, so that its NPV is only a lower bound."""
        return self.takes_shortcuts and self.stage == FORECAST

    @property
    def forecast_npv(self) -> float | None:
        """What plain Flow gives on the deck's own days."""
        return None if self.npv is None else self.npv - self.tail_npv

    def log_name(self, realizations: tuple[str, ...]) -> str:
        suffix = f"_{realizations[self.realization]}" if realizations else ""
        name = "shortcuts" if self.number == SHORTCUT_CHECK else f"{self.number:06d}"
        return f"failures/{name}{suffix}.log"


class Simulated(NamedTuple):
    simulation: Simulation
    vectors: Vectors
    tail: Vectors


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
                self._insert("simulations", _row_of(simulated))
            self.set_facts(**facts)

    def add_with_checkpoints(self, simulated: Simulated, checkpoints: dict[str, Vectors]) -> None:
        """Store them in one transaction. A run with shortcuts makes way for a whole one."""
        simulation = simulated.simulation
        with self._connection:
            self._connection.execute(
                "UPDATE simulations SET number = ? "
                "WHERE number = ? AND realization = ? AND takes_shortcuts",
                (shortcut_number(simulation.number), simulation.number, simulation.realization),
            )
            self._put_checkpoints(checkpoints)
            self.add([simulated])

    def add_check(self, purpose: str, simulated: Simulated, gradient: Vectors) -> None:
        """Store a simulation that informs a run, and is not one of its search's schedules."""
        simulation = simulated.simulation
        name = gradient_name(simulation.number, simulation.realization, purpose)
        with self._connection:
            self._put_checkpoints({name: gradient} if gradient else {})
            self._insert("checks", _row_of(simulated) | {"purpose": purpose})

    def _insert(self, table: str, row: dict[str, Any]) -> None:
        names = f"({', '.join(row)}) VALUES (:{', :'.join(row)})"
        self._connection.execute(f"INSERT INTO {table} {names}", row)

    def _put_checkpoints(self, checkpoints: dict[str, Vectors]) -> None:
        rows = [(name, _pack(arrays)) for name, arrays in checkpoints.items()]
        self._connection.executemany("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", rows)

    def set_model_npv(self, number: int, npv: float) -> None:
        with self._connection:
            self._connection.execute(
                "UPDATE simulations SET model_npv = ? WHERE number = ?", (npv, number)
            )

    def raise_violation(self, number: int, least: float) -> None:
        with self._connection:
            query = "UPDATE simulations SET violation = max(violation, ?) WHERE number = ?"
            self._connection.execute(query, (least, number))

    def simulations(self, purpose: str = "") -> list[Simulation]:
        """Give those of the search, or the checks that were run for this purpose."""
        names = [column.name for column in fields(Simulation)]
        query = f"SELECT {', '.join(names)} FROM {_rows_for(purpose)} ORDER BY number, realization"
        simulations = []
        for values in self._connection.execute(query, {"purpose": purpose}):
            row = dict(zip(names, values, strict=True))
            row["audit"] = _AUDIT.validate_json(row["audit"])
            row["development"] = _DEVELOPMENT.validate_json(row["development"])
            for flag in ("is_reused", "is_reactive", "takes_shortcuts"):
                row[flag] = bool(row[flag])
            if row["point"] is not None:
                row["point"] = np.frombuffer(row["point"], "<f8").copy()
            simulations.append(Simulation(**row))
        return simulations

    def count_checks(self) -> int:
        query = "SELECT count(*) FROM checks WHERE NOT is_reused"
        return int(self._connection.execute(query).fetchone()[0])

    def last_number(self) -> int:
        return int(
            self._connection.execute("SELECT max(number) FROM simulations").fetchone()[0] or 0
        )

    def supersede(self, is_base_unedited: bool, **facts: Any) -> None:
        """Keep all simulations, but none as a result. The facts change in the same transaction."""
        # The numbers 0 and UNEDITED must be free for today's runs, unless the base case can serve.
        shift = -1 if is_base_unedited else -2
        self._connection.execute(
            "UPDATE simulations SET audit = ?, number = number + (number <= 0) * ?",
            (_as_json(Audit(is_superseded=True)), shift),
        )
        self.set_facts(**facts)

    def supersede_shortcuts(self, **facts: Any) -> None:
        """Do so for the schedules that have only run with shortcuts."""
        self._connection.execute(
            "UPDATE simulations SET audit = ? WHERE takes_shortcuts AND number > 0",
            (_as_json(Audit(is_superseded=True)),),
        )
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
            "SELECT 1 FROM simulations UNION ALL SELECT 1 FROM checks "
            "UNION ALL SELECT 1 FROM checkpoints WHERE name NOT LIKE ?"
        )
        return self._connection.execute(query, (f"{BASE_STATE}%",)).fetchone() is not None

    def forget_base(self, keeps_survey: bool = False) -> None:
        with self._connection:
            if not keeps_survey:
                self._connection.execute("DELETE FROM checks WHERE purpose = ?", (SURVEY,))
            query = "DELETE FROM simulations WHERE number IN (0, ?)"
            self._connection.execute(query, (SHORTCUT_CHECK,))
            patterns = gradient_name(0, "%"), restart_point_name("%"), oil_map_name(0)
            query = "DELETE FROM checkpoints WHERE name LIKE ?"
            self._connection.executemany(query, [(pattern,) for pattern in patterns])

    def set_checkpoint(self, name: str, arrays: Vectors) -> None:
        with self._connection:
            self._put_checkpoints({name: arrays})

    def vectors(self, number: int, realization: int = 0, purpose: str = "") -> Vectors:
        """Give those of the deck's own days."""
        return self._arrays("vectors", number, realization, purpose)

    def tail(self, number: int, realization: int = 0, purpose: str = "") -> Vectors:
        return self._arrays("tail", number, realization, purpose)

    def _arrays(self, column: str, number: int, realization: int, purpose: str) -> Vectors:
        query = f"SELECT {column} FROM {_rows_for(purpose)} AND number = :n AND realization = :r"
        values = {"purpose": purpose, "n": number, "r": realization}
        (packed,) = self._connection.execute(query, values).fetchone()
        return _unpack(packed) if packed else {}


def _rows_for(purpose: str) -> str:
    return "checks WHERE purpose = :purpose" if purpose else "simulations WHERE 1"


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
