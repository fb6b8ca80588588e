"""The one planner: it says from which day each stage must be computed again.

An input has a digest for each subject and day. A stage declares its inputs, and has a fingerprint
of its revision and settings. It is out of date from the first day on which a digest has changed
since it was last done, and from the very start if its fingerprint differs. A stage that
has no subjects of its own uses the subject '', and a change of any subject then bears on it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from riskmath.fingerprints import text_fingerprint
from warehouse.connection import Warehouse, sql_file


@dataclass(frozen=True)
class Input:
    """Something that stages read.

    `rows` is a query for `subject`, `date` and `digest`: a hash of each row, under the first day
    that the row bears on. The subject is '' where the row bears on every subject. A stage
    whose subjects are of another kind, as portfolios are to stocks, reads it `for_all()`.
    """

    name: str
    rows: str
    is_for_all: bool = False

    def for_all(self) -> "Input":
        """Return the same input, with each of its rows bearing on every subject of the stage."""
        return replace(self, is_for_all=True)


@dataclass(frozen=True)
class Stage:
    """Something that is computed and stored. Raise `revision` when its figures change."""

    name: str
    revision: int
    inputs: tuple[Input, ...]

    def fingerprint(self, settings: str) -> int:
        """Return the hash of the stage's revision, its inputs' names and these settings."""
        names = [each.name for each in self.inputs]
        return int(text_fingerprint(repr((self.revision, names, settings))))

    def of(self, subjects: Iterable[str], settings: str = "") -> pl.DataFrame:
        """Return what `plan` and `record` take, for subjects that share these settings."""
        return pl.DataFrame({"subject": list(subjects)}, {"subject": pl.String}).with_columns(
            fingerprint=pl.lit(self.fingerprint(settings), pl.UInt64)
        )


def observe(warehouse: Warehouse, *inputs: Input) -> None:
    """Record what these inputs hold now. Call it after they change and before `plan`."""
    for each in inputs:
        compare, store = (
            sql_file(__file__, name).replace("{rows}", each.rows)
            for name in ("changed_days", "observe_input")
        )
        if (days := warehouse.frame(compare, input=each.name)).height:
            with warehouse.transaction():
                warehouse.execute(
                    store, input=each.name, changed_days=days, first=days["date"].min()
                )


def plan(warehouse: Warehouse, stage: Stage, wanted: pl.DataFrame) -> pl.DataFrame:
    """Add `done_until` and `stale_from` to `wanted`, which has `subject` and `fingerprint`.

    `done_until` is the last day that the stage has stored, or null. `stale_from` is the first day
    whose inputs have changed since then: `date.min` where nothing stored holds, and null where
    everything does.
    """
    oldest = "SELECT min(version) FROM internal.stage_progress WHERE stage = $stage"
    return warehouse.frame(
        sql_file(__file__, "plan_stage"),
        oldest=warehouse.scalar(oldest, stage=stage.name),
        wanted=wanted,
        stage=stage.name,
        inputs=[each.name for each in stage.inputs],
        for_all=[each.name for each in stage.inputs if each.is_for_all],
    )


def record(warehouse: Warehouse, stage: Stage, done: pl.DataFrame) -> None:
    """Record that each `subject` of `done` is stored up to `done_until`, under `fingerprint`."""
    warehouse.execute(sql_file(__file__, "record_stage"), done=done, stage=stage.name)


def plan_whole(
    warehouse: Warehouse, stage: Stage, settings: str = ""
) -> tuple[date | None, date | None]:
    """Return `done_until` and `stale_from` of a stage that has no subjects."""
    planned = plan(warehouse, stage, stage.of([""], settings))
    return planned["done_until"][0], planned["stale_from"][0]


def record_whole(warehouse: Warehouse, stage: Stage, done_until: date, settings: str = "") -> None:
    """Record that a stage that has no subjects is stored up to `done_until`."""
    record(warehouse, stage, stage.of([""], settings).with_columns(done_until=done_until))


def rewind(warehouse: Warehouse, stages: Iterable[Stage], redone: pl.DataFrame) -> None:
    """Take these stages back to `done_until` for each `subject`, where they had gone further."""
    warehouse.execute(
        "UPDATE internal.stage_progress AS progress SET done_until = redone.done_until FROM redone "
        "WHERE progress.subject = redone.subject AND progress.done_until > redone.done_until "
        "AND stage IN (SELECT unnest($stages::VARCHAR[]))",
        redone=redone,
        stages=[stage.name for stage in stages],
    )


def forget(warehouse: Warehouse, stages: Iterable[Stage], subjects: list[str]) -> None:
    """Have these stages start from nothing for these subjects."""
    warehouse.execute(
        "DELETE FROM internal.stage_progress WHERE stage IN (SELECT unnest($stages::VARCHAR[])) "
        "AND subject IN (SELECT unnest($subjects::VARCHAR[]))",
        stages=[stage.name for stage in stages],
        subjects=subjects,
    )
