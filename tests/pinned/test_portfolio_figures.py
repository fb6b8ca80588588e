"""A change that moves a portfolio's figures must raise a revision, or stored figures go stale.

After raising one, pin the new figures with `python -m tests.pinned.test_portfolio_figures`.
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from riskbooks.evening import MEASURES
from tasks.portfolios.stages import LEDGER
from tests.commands import open_commands
from tests.pinned.scenario import QUERIES, figures

PINS = Path(__file__).with_name("figures.json")
PIN_AGAIN = "run `python -m tests.pinned.test_portfolio_figures`"


def revisions_of(group):
    """Return the revisions that a group of figures rests on, by the name of each stage."""
    measures = {measure.name: measure.revision for measure in MEASURES}
    names = {"var": "risk", "contributions": "shares", "limits": "limit_checks"}
    own = names.get(group, group)
    return {"ledger": LEDGER.revision} | ({own: measures[own]} if own in measures else {})


def moved_rows(group, rows, pinned):
    """The ledger is exact to the rupiah. Figures of risk may differ between processors."""
    tolerance = 1e-11 if group == "ledger" else 1e-4
    if len(rows) != len(pinned):
        return [f"{len(rows)} rows, and {len(pinned)} were pinned"]
    return [
        f"{row}, and was {pin}"
        for row, pin in zip(rows, pinned, strict=True)
        if row != [_near(cell, tolerance) for cell in pin]
    ]


def _near(cell, tolerance):
    return pytest.approx(cell, rel=tolerance, abs=1e-9) if type(cell) in (int, float) else cell


@pytest.fixture(scope="module")
def found(tmp_path_factory, empty_warehouse):
    with open_commands(tmp_path_factory.mktemp("pinned"), empty_warehouse) as commands:
        return figures(commands)


@pytest.mark.parametrize("group", QUERIES)
def test_figures_move_only_with_a_revision(found, group):
    pin, revisions = json.loads(PINS.read_text())[group], revisions_of(group)
    assert pin["rows"]
    assert pin["revisions"] == revisions, f"{group} is not pinned at {revisions}; {PIN_AGAIN}"
    moved = "\n".join(moved_rows(group, found[group], pin["rows"]))
    assert not moved, (
        f"The figures of {group} have moved. Raise the revision in whichever of "
        f"{', '.join(revisions)} was changed, then {PIN_AGAIN}\n{moved}"
    )


def pin_again():
    """A revision's figures are pinned once, so that they cannot change without raising it."""
    pins = json.loads(PINS.read_text()) if PINS.exists() else {}
    with TemporaryDirectory() as folder, open_commands(Path(folder)) as commands:
        for group, rows in figures(commands).items():
            if pins.get(group, {}).get("revisions") != revisions_of(group):
                pins[group] = {"revisions": revisions_of(group), "rows": rows}
    groups = (
        f'"{group}": {{"revisions": {json.dumps(pins[group]["revisions"])}, "rows": [\n'
        + ",\n".join(map(json.dumps, pins[group]["rows"]))
        + "\n]}"
        for group in QUERIES
    )
    PINS.write_text("{\n" + ",\n".join(groups) + "\n}\n")


if __name__ == "__main__":
    pin_again()
