"""Whatever the order of the commands, the figures are those of the inputs that are in force."""

from functools import partial

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.commands import open_commands
from tests.routes.machine import FIRST_BOOKS, FIRST_CHOICES, FIRST_FILES, Routes, load_afresh


@pytest.fixture(scope="module")
def new_route(tmp_path_factory, empty_warehouse):
    scratch = tmp_path_factory.mktemp("routes")
    with open_commands(scratch / "started", empty_warehouse) as commands:
        load_afresh(commands, FIRST_FILES, FIRST_BOOKS, FIRST_CHOICES)
    return partial(Routes, scratch, commands.home.working, empty_warehouse)


def travel(new_route, first_seed, routes):
    """A route takes seconds, so a failing one is printed as it is, without shrinking."""
    chosen = settings(
        max_examples=routes + 1,
        stateful_step_count=8,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(first_seed)(lambda: new_route()), settings=chosen)


def test_a_route_ends_as_a_fresh_home_does(new_route):
    travel(new_route, first_seed=0, routes=1)


@pytest.mark.long
@pytest.mark.parametrize("first_seed", range(1, 11))
def test_three_hundred_routes_end_as_a_fresh_home_does(new_route, first_seed):
    travel(new_route, first_seed, routes=30)
