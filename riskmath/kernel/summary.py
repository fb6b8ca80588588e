"""A fit's estimates as a table to read, in a terminal or a notebook."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

_HEADERS = ("Parameter", "Estimate", "Std error", "Sandwich", "t", "p")


@dataclass(frozen=True, repr=False)
class Summary:
    """Each of `estimates` is a name, a value, and its Hessian and sandwich standard errors."""

    title: str
    estimates: Sequence[tuple[str, float, float, float]]
    notes: Sequence[str]

    def __repr__(self) -> str:
        rows = [_HEADERS, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
            for name, *figures in rows
        ]
        return "\n".join([self.title, "", *lines, "", *self.notes])

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(row(cells, "td") for cells in self._rows())
        return (
            f"<table><caption>{escape(self.title)}</caption><thead>{row(_HEADERS, 'th')}</thead>"
            f"<tbody>{body}</tbody></table><p>{'<br>'.join(map(escape, self.notes))}</p>"
        )

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for name, value, error, sandwich in self.estimates:
            t = value / (sandwich or math.nan)
            p = math.erfc(abs(t) / math.sqrt(2))
            figures = zip(
                (value, error, sandwich, t, p), (".6g", ".4g", ".4g", ".2f", ".4f"), strict=True
            )
            rows.append((name, *("-" if math.isnan(x) else format(x, form) for x, form in figures)))
        return rows
