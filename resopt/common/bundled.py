"""What ships with the package: its decks, its templates and its version."""

import shutil
from functools import cache
from importlib import metadata
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from resopt.errors import InputError, suggest


def _folder(name: str) -> Path:
    """Find a bundled folder. It is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_folder("templates")),
        autoescape=select_autoescape(["html.j2"], default_for_string=False),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters["number"] = format_number
    return environment


def version() -> str:
    return metadata.version("resopt")


def format_number(value: float) -> str:
    return f"{value:.12g}"


def render(template: str, **values: object) -> str:
    return _templates().get_template(f"{template}.j2").render(**values)


def copy_example(name: str, destination: Path) -> Path:
    """Copy a bundled deck with the files that belong to it, and return the copy of the deck."""
    decks = _folder("decks")
    names = sorted(path.stem for path in decks.glob("*.DATA"))
    if name not in names:
        raise InputError(f"There is no example '{name}'. {suggest(name, names)}")
    copies = {source: destination / source.name for source in decks.glob(f"{name}[._]*")}
    for source, copy in copies.items():
        if copy.exists() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"{copy} exists and differs from the example. Name another folder.")
    destination.mkdir(parents=True, exist_ok=True)
    for source, copy in copies.items():
        if not copy.exists():
            shutil.copyfile(source, copy)
    return destination / f"{name}.DATA"
