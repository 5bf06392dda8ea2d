"""opportunities.csv, the lines of TOML and the report, from the store."""

from base64 import b64encode
from pathlib import Path

import pandas as pd

from resopt.common.bundled import format_number, render, version
from resopt.common.wording import counted
from resopt.opportunity_search import figures
from resopt.opportunity_search.findings import FAULTS, MAPS, Findings, load_findings
from resopt.opportunity_search.tables import CSV_FILE, opportunities_table, sentences, whose_oil
from resopt.report.figures.drawing import as_png
from resopt.report.folder import Contents, write_contents
from resopt.report.numbers import brief, signed_brief
from resopt.report.result_files import REPORT_FILE
from resopt.runs.store import Store
from resopt.schedule_files.formats.spreadsheet import as_csv

TOML_FOLDER = "toml"


def write_opportunities_report(folder: Path) -> list[Path]:
    return write_contents(folder, _contents)


def _contents(store: Store) -> Contents:
    findings = load_findings(store)
    yield CSV_FILE, as_csv(opportunities_table(findings), format_number, missing="")
    for each, confirmation in findings.confirmed:
        yield f"{TOML_FOLDER}/{Path(confirmation.deck).stem}.toml", each.toml
    maps = store.checkpoint(MAPS) or {}
    faults = maps.pop(FAULTS)
    drawn = {
        f"new_{role.replace(' ', '_')}": figures.worth_map(findings, role, gains, faults)
        for role, gains in maps.items()
    }
    map_names = list(drawn)
    if findings.simulated:
        drawn["predicted"] = figures.predicted_against_confirmed(findings)
    pictures = {name: as_png(figure) for name, figure in drawn.items()}
    for name, picture in pictures.items():
        yield f"{name}.png", picture
    for rank, (_, confirmation) in enumerate(findings.confirmed, start=1):
        pictures[f"oil {rank}"] = as_png(figures.oil_changes(confirmation, findings.oil_unit))
    page = render(
        "opportunities.html",
        findings=findings,
        said=sentences(findings),
        whose_oil=whose_oil,
        map_names=map_names,
        pictures={name: b64encode(picture).decode() for name, picture in pictures.items()},
        unconfirmed=_unconfirmed_table(findings),
        by_realization=_realizations_table(findings),
        version=version(),
        brief=brief,
        counted=counted,
    )
    yield REPORT_FILE, page


def _unconfirmed_table(findings: Findings) -> pd.DataFrame:
    rows = [
        (f"{rank}. {each.words}", signed_brief(each.predicted_gain))
        for rank, each in enumerate(findings.opportunities, start=1)
        if not each.confirmation
    ]
    return pd.DataFrame(rows, columns=["Not simulated", f"Predicted ({findings.currency})"])


def _realizations_table(findings: Findings) -> pd.DataFrame:
    columns = {"Realization": list(findings.realizations)}
    for rank, (_, confirmation) in enumerate(
        findings.confirmed if findings.realizations else (), 1
    ):
        columns[str(rank)] = list(map(signed_brief, confirmation.gains))
    return pd.DataFrame(columns)
