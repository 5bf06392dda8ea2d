import ctypes
import os

import pytest

from resopt.common.stray_output import without_lines_beginning


@pytest.mark.quick
def test_only_the_solvers_lines_are_dropped(capfd):
    with without_lines_beginning(b"Highs"):
        ctypes.CDLL(None).puts(b"Highs has something to say")
        os.write(1, b"The user's line\n")
    os.write(1, b"The next line\n")
    assert capfd.readouterr().out == "The user's line\nThe next line\n"
