"""The changes that need no file. Each imports its work late, in the process that does it."""

from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

from idxrisk.changes.change import Change, Outcome
from riskreports.formats import plural
from schemas.home import Home
from schemas.settings.limits import Limits
from tasks.alerts.acknowledging import Selection, acknowledge
from tasks.draft_runs import whole_run
from tasks.side_process import side_process
from warehouse.reader import open_snapshot

if TYPE_CHECKING:
    from tasks.ingest.withdrawal_plan import Selection as Withdrawal


@dataclass(frozen=True)
class Acknowledge(Change):
    selection: Selection
    note: str

    @property
    def description(self) -> str:
        chosen = self.selection
        parts = (
            chosen.rule,
            chosen.subject and f"of {chosen.subject}",
            chosen.day and f"on {chosen.day}",
        )
        return f"Acknowledge {' '.join(part for part in parts if part)}" + f": {self.note}" * bool(
            self.note
        )

    def make(self, home: Home, by: str) -> Outcome:
        seen = acknowledge(home, self.selection, by, self.note)
        note = "An alert stays open for as long as its cause lasts."
        return Outcome(notes=[f"You acknowledged {plural(seen.height, 'alert')}. {note}"])


@dataclass(frozen=True)
class Release(Change):
    row_id: str
    row: str

    @property
    def description(self) -> str:
        return f"Release {self.row} from quarantine"

    def make(self, home: Home, by: str) -> Outcome:
        from tasks.ingest.quarantine import release_rows
        from tasks.returns import update_returns

        with whole_run(home, "release") as run:
            release_rows(run, [self.row_id])
            update_returns(run)
        return Outcome(notes=run.notes, needs_run=True)


@dataclass(frozen=True)
class Withdraw(Change):
    """Takes out ingests by their `source_ids`, or a `file` of holdings by its stored path."""

    name: str
    source_ids: tuple[int, ...]
    file: str | None

    @property
    def description(self) -> str:
        return f"Withdraw {self.name}"

    def make(self, home: Home, by: str) -> Outcome:
        from flows.withdraw import withdraw
        from riskreports.daily_report import keep_daily_report

        with whole_run(home, "withdraw") as run:
            plan = withdraw(run, withdrawal_of(self.source_ids, self.file))
        keep_daily_report(home)
        removed = plural(int(plan.removed["removed"].sum()), "row")
        return Outcome(notes=[f"Took out {removed}.", *run.notes])


def withdrawal_of(source_ids: tuple[int, ...], file: str | None) -> "Withdrawal":
    from tasks.ingest.withdrawal_plan import Selection

    return Selection((), source_ids) if source_ids else Selection((file or "",))


@dataclass(frozen=True)
class SetLimits(Change):
    """`differences` is no part of the change's id, because it is empty once the change is made."""

    portfolio: str
    limits: Limits
    first_day: date
    differences: str = field(repr=False)

    @property
    def description(self) -> str:
        return (
            f"Set the limits of {self.portfolio} from {self.first_day}. {self.differences}".strip()
        )

    def make(self, home: Home, by: str) -> Outcome:
        from tasks.portfolios.update import change_limits

        with whole_run(home, "limits") as run:
            change_limits(run, self.portfolio, self.limits, self.first_day, by)
        return Outcome(notes=run.notes, portfolios=[self.portfolio])


@dataclass(frozen=True)
class StartRun(Change):
    """The daily flow. If it is cut short it publishes no figure, and the next run finishes it."""

    @property
    def description(self) -> str:
        return "Run the daily flow"

    def make(self, home: Home, by: str) -> Outcome:
        from idxrisk.prefect_server.session import prefect_session

        with side_process("tasks.audit_process"), prefect_session(home):
            from flows.daily import daily

            result = daily(str(home.root))
        with open_snapshot(home) as warehouse:
            notes = warehouse.scalar("SELECT notes FROM runs WHERE run_id = $id", id=result.run_id)
            newest = warehouse.scalar("SELECT max(as_of) FROM latest_risk")
        faults = list(result.ingested.unreadable)
        if result.blocked_from:
            faults.append(f"The audit holds back the prices from {result.blocked_from} on.")
        if newest is None:
            faults.append("There are no forecasts, because too few prices are loaded.")
        reach = [f"The forecasts are of {newest}."] if newest else []
        return Outcome(notes=[*reach, *(notes or ())], faults=faults)
