"""A wrapper round the real Flow that misbehaves on chosen runs."""

import json

WRAPPER = """#!/bin/sh
[ "$1" = --version ] && exec flow "$1"
count=1
while ! mkdir "{folder}/started/$count" 2>/dev/null; do count=$((count + 1)); done
if [ {condition} ]; then
{fault}
fi
export OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self
exec flow "$@"
"""


def faulty_simulator(folder, condition="1 = 0", fault=":", name="faulty flow"):
    """A [simulator] section. `condition` is a shell test on $count, the run's number from 1.

    A wrapper whose `name` is flow is given Flow's options, and so can restart.
    """
    (folder / "started").mkdir(exist_ok=True)
    script = folder / name
    script.write_text(WRAPPER.format(folder=folder, condition=condition, fault=fault))
    script.chmod(0o755)
    return (
        f"[simulator]\ncommand = {json.dumps([str(script), '--threads-per-process=1', '{deck}'])}\n"
    )


def has_text(pattern):
    """A condition that holds if any file of the deck matches the extended regular expression."""
    return f"""-n "$(grep -rlE -e '{pattern}' --include='*.DATA' --include='*.INC' .)" """


def runs_started(folder):
    return len(list((folder / "started").iterdir()))
