from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tasks.run import start_run
from warehouse.reader import LiveSnapshot

pytestmark = pytest.mark.usefixtures("migrated_home")

RUNS = "SELECT count(*) FROM runs"


def publish_a_run(home):
    with start_run(home, "daily"):
        pass


def test_a_reader_keeps_its_edition_which_is_closed_when_it_leaves(home):
    publish_a_run(home)
    live = LiveSnapshot(home)
    with live.open() as earlier:
        publish_a_run(home)
        with live.open() as later:
            assert (earlier.scalar(RUNS), later.scalar(RUNS)) == (1, 2)
    process = psutil.Process()
    before = process.num_fds()
    for _ in range(3):
        publish_a_run(home)
        with live.open():
            pass
    assert process.num_fds() <= before


def test_readers_get_no_error_while_runs_publish(home):
    publish_a_run(home)
    live = LiveSnapshot(home)

    def read(publishing):
        seen = []
        while not seen or not publishing.done():
            with live.open() as warehouse:
                seen.append(warehouse.scalar(RUNS))
        return seen

    with ThreadPoolExecutor(7) as threads:
        publishing = threads.submit(lambda: [publish_a_run(home) for _ in range(3)])
        readers = list(threads.map(read, [publishing] * 6))
    assert all(seen == sorted(seen) for seen in readers)
    assert read(publishing) == [4]
