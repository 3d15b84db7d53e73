import os
import subprocess
import sys
import time

import psutil
import pytest
import searches
from batteries import bench
from searches import small

import stackdesign
from stackdesign.search.parallel.jobs import CrashError
from stackdesign.search.parallel.workers import Workers

UNGUARDED_SCRIPT = """
import stackdesign
print("started", flush=True)
vary = {"operation.flow": "0.5 L/min..1 L/min points 40"}
stackdesign.sweep("bench.toml", vary, workers=2, out="out")
"""


def test_processes_solve_each_plate_once_and_outlive_a_crash(monkeypatch):
    monkeypatch.setenv("STACKDESIGN_CACHE", "off")
    widths = ("1.1 mm", "1.2 mm")
    designs = [small(channels__width=w, stack__cells=n) for w in widths for n in range(1, 9)]
    with Workers(2, None).expecting(32) as team:
        places = [outcome.value for outcome in team.map(searches.whereabouts, designs)]
        outcomes = team.map(searches.die_on_four_cells, designs[1:6])
    assert len({pid for pid, *_ in places} - {os.getpid()}) in (1, 2)
    assert {threads for *_, threads in places} == {"1"}
    for plate in (places[:8], places[8:]):
        assert len({pid for pid, solved, _ in plate if solved}) == 1
    assert [outcome.value for outcome in outcomes] == [2, 3, None, 5, 6]
    assert isinstance(outcomes[2].error, CrashError)
    assert not any(psutil.pid_exists(pid) for pid, *_ in places)


def test_a_tiny_job_starts_no_process():
    with Workers(None, None).expecting(3) as team:
        outcomes = team.map(searches.whereabouts, [bench()] * 3)
    assert {outcome.value[0] for outcome in outcomes} == {os.getpid()}


def test_designs_are_drawn_only_as_they_are_needed():
    drawn = []
    designs = (drawn.append(n) or (n, bench()) for n in range(10**9))
    with Workers(1, None).expecting(10**9) as team:
        for number, _ in team.run(lambda battery: battery.cells, designs):
            assert len(drawn) < number + 30
            if number == 50:
                break


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_killed_script_leaves_no_worker_and_its_sweep_resumes(tmp_path):
    (tmp_path / "bench.toml").write_text(bench().to_toml())
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    journal = tmp_path / "out" / "journal.jsonl"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, **streams) as script:
        try:
            wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 5)
            children = psutil.Process(script.pid).children(recursive=True)
        finally:
            script.kill()
        wait_until(lambda: not any(map(running, children)))
        assert script.stdout.read().split() == [b"started"]
    assert len(children) >= 2
    journal.write_bytes(journal.read_bytes()[:-40])

    vary = {"operation.flow": "0.5 L/min..1 L/min points 40"}
    resumed = stackdesign.sweep(tmp_path / "bench.toml", vary, workers=1, out=journal.parent)
    assert 4 <= resumed.resumed_rows < 40
    assert journal.read_text().count("\n") == 41
    assert resumed.rows == stackdesign.sweep(tmp_path / "bench.toml", vary, workers=1).rows


@pytest.mark.parametrize("where", [{"workers": 0}, {"workers": 2, "scheduler": "127.0.0.1:0"}])
def test_a_wrong_choice_of_workers_is_refused(where):
    with pytest.raises(stackdesign.InputError, match="`workers`"):
        stackdesign.compare(bench(), **where)
