import re

from tests.support.helpers import ROOT

PAGE = (ROOT / "docs" / "fast-model-equations.md").read_text(encoding="utf-8")
NUMBERS = [int(number) for number in re.findall(r"^\((\d+)\) ", PAGE, re.MULTILINE)]


def cited_in(text):
    return {int(number) for number in re.findall(r"Eq\.\s+(\d+)", text)}


def test_the_page_numbers_its_equations_in_order_and_refers_only_to_them():
    assert sorted(set(NUMBERS)) == NUMBERS == list(range(1, NUMBERS[-1] + 1))
    assert cited_in(PAGE) <= set(NUMBERS)


def test_the_code_cites_every_equation_and_no_other():
    sources = (ROOT / "resopt" / "models" / "waterflood").rglob("*.py")
    assert cited_in("".join(path.read_text() for path in sources)) == set(NUMBERS)
