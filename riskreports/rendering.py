"""The Jinja environment that the dashboard and the reports share, and self-contained pages."""

import functools
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from riskreports import verdicts
from riskreports.cells import PROSE
from riskreports.formats import FILTERS
from riskreports.language import current_language, tr
from riskreports.stored_texts import retold

STATIC = Path(__file__).parent / "static"
TEMPLATES = Path(__file__).parent / "templates"


@functools.cache
def environment(folder: Path = TEMPLATES) -> Environment:
    """Templates from `folder`, then the shared ones. Every value is escaped."""
    templates = Environment(
        loader=FileSystemLoader([folder, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters.update(FILTERS, commands=PROSE.show, retold=retold)
    templates.globals["verdicts"] = verdicts
    templates.globals["tr"] = tr
    templates.globals["embed"] = _embed
    return templates


def render_document(template: Path, *, simulated: bool, **context: Any) -> str:
    """One HTML file that needs no other, from a template that extends document.html."""
    page = environment(template.parent).get_template(template.name)
    return page.render(simulated=simulated, language=current_language(), **context)


def asset(name: str) -> Path:
    """A style sheet or script. Plotly's own is the copy that its Python package ships."""
    if name == "plotly.min.js":
        return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return STATIC / name


def _embed(name: str) -> Markup:
    return Markup(asset(name).read_text(encoding="utf-8"))
