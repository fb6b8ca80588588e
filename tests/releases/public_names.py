"""Everything that a user's program may rely on, as one line a name.

As a script, it writes the names of the release that it imports: `public_names.py HOME FILE`.
"""

import inspect
import json
import sys
from pathlib import Path
from typing import get_args

import numpy as np
import typer
from fastapi.testclient import TestClient
from typer.testing import CliRunner

import idxrisk
from idxrisk.cli.main import build_app
from idxrisk.dashboard.app import create_app
from idxrisk.service.monitoring import add_monitoring
from schemas.home import Home
from schemas.settings import Settings

ANY_TEXT = "*"
PAGES = (
    *("/", "/stocks?q=ZAAA", "/stocks/ZAAA", "/models", "/portfolios", "/portfolios/fund"),
    *("/data", "/runs", "/sql", "/api", "/api/openapi.json", "/published", "/metrics"),
)


def public_names(home):
    return {
        *options(typer.main.get_command(build_app()), "command idxrisk"),
        *schema_names(Settings.model_json_schema(), Settings.model_json_schema(), "setting "),
        *routes(home),
        *analysis_fields(home),
        *sql_names(home),
        *signatures(),
    }


def options(command, prefix):
    yield prefix
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    yield from (f"{prefix} takes argument {at + 1}" for at in range(len(arguments)))
    for parameter in command.params:
        if parameter not in arguments:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"{prefix} {flag}"
                choices = get_args(parameter.type_descriptor.annotation)
                yield from (
                    f"{prefix} {flag} {choice}" for choice in choices if type(choice) is str
                )
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from options(subcommand, f"{prefix} {name}")


def schema_names(schema, root, prefix):
    """The fields of a JSON schema, and the values of those that are choices."""
    if reference := schema.get("$ref"):
        schema = root
        for step in reference.split("/")[1:]:
            schema = schema[step]
    choices = schema.get("enum", [ANY_TEXT] if schema.get("type") == "string" else [])
    yield from (f"{prefix.rstrip('. ')} = {choice}" for choice in choices)
    for name, field in schema.get("properties", {}).items():
        yield prefix + name
        yield from schema_names(field, root, f"{prefix}{name}.")
    inner = [schema.get("items"), schema.get("additionalProperties"), *schema.get("anyOf", ())]
    for part in inner:
        if isinstance(part, dict):
            yield from schema_names(part, root, prefix)


def routes(home):
    app = create_app(Home(home))
    add_monitoring(app, Home(home))
    spec = app.openapi()
    for path, methods in spec["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield route
            for parameter in operation.get("parameters", ()):
                yield f"{route} ?{parameter['name']}"
                yield from schema_names(parameter["schema"], spec, f"{route} ?{parameter['name']} ")
            if body := operation["responses"]["200"].get("content", {}).get("application/json"):
                yield from schema_names(body["schema"], spec, f"{route} gives ")
    client = TestClient(app, base_url="http://localhost")
    yield from (f"page {path}" for path in PAGES if client.get(path).is_success)
    yield from (f"route GET /healthz gives {name}" for name in client.get("/healthz").json())
    for line in client.get("/metrics").text.splitlines():
        if line.startswith("# TYPE"):
            yield f"metric {line.split()[2]}"


def analysis_fields(home):
    def fields(value, prefix):
        for item in value if isinstance(value, list) else ():
            yield from fields(item, prefix)
        for name, item in value.items() if isinstance(value, dict) else ():
            yield prefix + name
            yield from fields(item, f"{prefix}{name}.")

    arguments = ["--home", str(home), "fit", "ZBBB", "--arma", "1,0", "--format", "json"]
    result = CliRunner().invoke(build_app(), arguments, catch_exceptions=False)
    yield from fields(json.loads(result.stdout), "fit gives ")


def sql_names(home):
    def rows(sql):
        return idxrisk.query(sql, home).rows()

    public = "database_name = current_database() AND schema_name = 'main'"
    for table, column, kind in rows(
        f"SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE {public}"
    ):
        yield f"sql {table}.{column} {kind}"
    for macro in ("risk_on('2025-01-31')", "backtests_between('2025-01-01', '2025-01-31')"):
        for column, kind, *_ in rows(f"DESCRIBE FROM {macro}"):
            yield f"sql {macro.partition('(')[0]}().{column} {kind}"


def signatures():
    for name in idxrisk.__all__:
        for at, one in enumerate(inspect.signature(getattr(idxrisk, name)).parameters.values()):
            place = "keyword" if one.kind is one.KEYWORD_ONLY else f"argument {at + 1}"
            default = "" if one.default is one.empty else f" = {one.default!r}"
            yield f"python {name}() {place} {one.name}{default}"
    returns = np.random.default_rng(0).normal(size=300)
    fit = idxrisk.fit(returns)
    documented = (
        "params loglikelihood aic aicc bic converged std_errors robust_std_errors residuals sigmas "
        "standardized_residuals specification"
    )
    results = {
        "fit()": (fit, documented),
        "fit().forecast()": (fit.forecast(), "mean sigma"),
        "long_memory()": (idxrisk.long_memory(returns), "d std_error z p_value"),
    }
    for call, (result, names) in results.items():
        for name in names.split():
            value = getattr(result, name)
            kind = "float" if isinstance(value, float) else type(value).__name__
            yield f"python {call}.{name} is {kind}"


if __name__ == "__main__":
    lines = sorted(public_names(Path(sys.argv[1])))
    Path(sys.argv[2]).write_text("".join(f"{line}\n" for line in lines))
