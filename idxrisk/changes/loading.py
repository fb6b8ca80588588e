"""The changes that load uploaded files. A preview takes the same steps on a scratch copy."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path

from idxrisk.changes.change import Change, Outcome
from idxrisk.changes.uploads import keep_upload
from marketfiles.reading import ReadOptions
from riskreports.formats import listed
from schemas.errors import InputError
from schemas.home import Home
from tasks.draft_runs import whole_run
from tasks.run import Run


@dataclass(frozen=True)
class Load(Change):
    """`overrule` accepts a file that looks like a mistake, as --yes and --force do."""

    files: tuple[Path, ...]
    options: ReadOptions
    overrule: bool

    @property
    def names(self) -> str:
        return listed(file.name for file in self.files)

    @abstractmethod
    def apply(self, run: Run) -> Outcome:
        """Store the files in this run's warehouse. Raises `InputError` if nothing can be stored."""


@dataclass(frozen=True)
class LoadMarketFiles(Load):
    @property
    def description(self) -> str:
        return f"Load {self.names}"

    def apply(self, run: Run) -> Outcome:
        from tasks.ingest.from_paths import ingest_files
        from tasks.returns import update_returns

        report = ingest_files(run, self.files, self.options, self.overrule)
        if not report.sources:
            raise InputError("\n".join(report.unreadable))
        update_returns(run)
        return Outcome(faults=list(report.unreadable), needs_run=True)

    def make(self, home: Home, by: str) -> Outcome:
        from tasks.audit import audit_prices

        keep_upload(self.files[0])
        with whole_run(home, "ingest") as run:
            outcome = self.apply(run)
            audit_prices(run)
        return outcome.model_copy(update={"notes": run.notes})


@dataclass(frozen=True)
class LoadHoldings(Load):
    portfolio: str | None
    add: bool

    @property
    def description(self) -> str:
        into = f" into {self.portfolio}" if self.portfolio else ""
        return f"Add {self.names}{into}" if self.add else f"Load {self.names}{into}"

    def apply(self, run: Run) -> Outcome:
        from tasks.portfolios.update import add_holdings

        outcome = Outcome()
        for file in self.files:
            loaded = add_holdings(run, self.portfolio, file, self.options, self.overrule, self.add)
            outcome.portfolios += [name for name in loaded.names if name not in outcome.portfolios]
            outcome.faults += [
                f"{name[:64]}: {why}" for name, why in sorted(loaded.refusals.items())
            ]
        return outcome

    def make(self, home: Home, by: str) -> Outcome:
        keep_upload(self.files[0])
        with whole_run(home, "holdings") as run:
            outcome = self.apply(run)
        return outcome.model_copy(update={"notes": run.notes})
