import re

import pytest

from tests.support.helpers import ROOT

pytestmark = pytest.mark.quick

PACKAGES = {
    "fast-model-equations.md": ("waterflood", "multigrid"),
    "adjoint-equations.md": ("blackoil",),
}


def cited_in(text):
    return {int(number) for number in re.findall(r"Eq\.\s+(\d+)", text)}


@pytest.mark.parametrize("name", PACKAGES)
def test_the_equations_are_numbered_in_order_and_the_code_cites_each(name):
    page = (ROOT / "docs" / name).read_text(encoding="utf-8")
    numbers = [int(number) for number in re.findall(r"^\((\d+)\) ", page, re.MULTILINE)]
    assert numbers == list(range(1, numbers[-1] + 1))
    assert cited_in(page) <= set(numbers)
    folders = (ROOT / "resopt" / "models" / package for package in PACKAGES[name])
    sources = [path.read_text() for folder in folders for path in folder.rglob("*.py")]
    if "blackoil" in PACKAGES[name]:
        sources.append((ROOT / "resopt" / "models" / "linearization.py").read_text())
    assert cited_in("".join(sources)) == set(numbers)
