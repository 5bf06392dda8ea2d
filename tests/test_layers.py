"""Each package imports only those below it, as docs/development.md lists them."""

import ast
import inspect
import re
from graphlib import TopologicalSorter

import pytest

import resopt
from tests.support.helpers import ROOT

pytestmark = pytest.mark.quick

PACKAGE = ROOT / "resopt"


def documented_layers():
    """From the top. A row of the table may hold several parts, which do not import each other."""
    table = (ROOT / "docs" / "development.md").read_text().split("## Layout")[1].split("\n## ")[0]
    rows = [line.split("|")[1] for line in table.splitlines() if line.startswith("| `")]
    return [re.findall(r"`(\w+)(?:/|\.py)`", row) for row in rows]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_go_down():
    depth = {name: index for index, names in enumerate(documented_layers()) for name in names}
    parts = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith("__")}
    assert parts == set(depth)
    upward = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in PACKAGE.rglob("*.py")
        if (own := path.relative_to(PACKAGE).parts[0].removesuffix(".py")) in depth
        for name in imports_of(path)
        if name.startswith("resopt.") and (other := name.split(".")[1]) != own
        if depth[other] <= depth[own]
    ]
    assert upward == []


def test_kernels_know_nothing_of_decks():
    imported = {name for path in PACKAGE.glob("models/*/kernels/*.py") for name in imports_of(path)}
    allowed = re.compile(r"resopt\.(common\.arrays|models\.(compiling|multigrid|\w+\.kernels))\b")
    assert imported
    assert [
        name for name in imported if name.startswith("resopt") and not allowed.match(name)
    ] == []


def test_each_package_says_what_it_is_for():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    assert all(ast.get_docstring(ast.parse((f / "__init__.py").read_text())) for f in folders)


def test_no_files_import_each_other():
    """Imports inside functions count too."""
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}
    imported = {
        module: {each for name in imports_of(path) for each in (name, name.rpartition(".")[0])}
        & paths.keys()
        for module, path in paths.items()
    }
    assert len(list(TopologicalSorter(imported).static_order())) == len(paths)


@pytest.mark.parametrize("name", resopt.__all__)
def test_each_public_name_explains_its_parameters(name):
    public = getattr(resopt, name)
    names = [] if is_exception(public) else inspect.signature(public).parameters
    explained = re.findall(r"(?m)^\s*(\w+): ", public.__doc__)
    assert not public.__doc__.startswith(f"{name}(")
    assert set(names) <= set(explained)


def is_exception(public):
    return isinstance(public, type) and issubclass(public, Exception)
