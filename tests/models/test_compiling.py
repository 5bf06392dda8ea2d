"""On a project of tiny kernels, each use in a process of its own."""

import os
import subprocess
import sys

import pytest

from tests.support.helpers import ROOT

PROJECT = {
    "__init__.py": "",
    "constants.py": "FACTOR = 2",
    "unrelated.py": "",
    "model/__init__.py": "",
    "model/inner.py": """
from resopt.models.compiling import kernel
from ..constants import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
""",
    "model/outer.py": """
from resopt.models.compiling import entry
from project.model import inner

@entry
def answer(x):
    return inner.scaled(x) + 1
""",
}
USE = "from project.model.outer import answer; print(answer(10), len(answer.stats.cache_hits))"


@pytest.fixture
def project(tmp_path):
    (tmp_path / "project" / "model").mkdir(parents=True)
    for name, text in PROJECT.items():
        (tmp_path / "project" / name).write_text(text)
    return tmp_path / "project"


def answer_and_cache_hits(project, first="", **variables):
    variables |= {"PYTHONPATH": f"{project.parent}{os.pathsep}{ROOT}", "NUMBA_CACHE_DIR": ""}
    process = subprocess.run(
        [sys.executable, "-B", "-c", f"{first}\n{USE}"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert (process.returncode, process.stderr) == (0, "")
    return tuple(map(int, process.stdout.split()))


def test_the_cache_follows_all_the_source_behind_an_entry(project):
    assert answer_and_cache_hits(project) == (21, 0)
    (project / "unrelated.py").write_text("FACTOR = 5")
    assert answer_and_cache_hits(project) == (21, 1)
    (project / "model/inner.py").write_text(PROJECT["model/inner.py"].replace("R * x", "R + x"))
    assert answer_and_cache_hits(project) == (13, 0)
    (project / "constants.py").write_text("FACTOR = 3")
    assert answer_and_cache_hits(project) == (14, 0)
    assert sorted(path.suffix for path in project.rglob("*.nb?")) == [".nbc", ".nbi"]


def test_with_no_cache_folder_it_compiles_anyway(project):
    # Permissions do not stop root, but a file in a folder's place does.
    blocked = project / "model" / "__pycache__"
    blocked.touch()
    homes = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    assert answer_and_cache_hits(project, **homes) == (21, 0)


def test_a_full_disk_costs_only_the_cache(project):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert answer_and_cache_hits(project, full) == (21, 0)
    assert not list(project.rglob("*.nb?"))
