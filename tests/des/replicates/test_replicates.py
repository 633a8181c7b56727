"""Workers, the cache and the cluster: the same numbers however they are got, or a clear error."""

import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

import joblib
import numpy as np
import psutil
import pytest

from des.disease.infectiousness import profile_of
from des.replicates import cluster, runner
from des.replicates.batch import Batch
from des.replicates.cache import Cache, cache_folder, cache_size, clear_cache, model_version
from des.replicates.runner import Runner, Workload
from des.replicates.workers import WorkerError
from scenarios import simulate
from tests.support import ROOT, small

HOMEROOM = [sys.executable, "-m", "scenarios.cli"]
LONG = ["simulate", "--replicates", "600", "--jobs", "2"]
# On a fast machine or a slow one, some batches are done after a few seconds and most are not.
ENDLESS = ["simulate", "--replicates", "40000", "--jobs", "2"]


def outcomes(count, scenario=None, **options):
    ((results,),) = Runner(**options).run([Workload([scenario or small("pasco-school")], 1, count)])
    return results.outcomes


@pytest.fixture
def batches_run(monkeypatch):
    seen, real = [], runner.run_batch
    monkeypatch.setattr(runner, "run_batch", lambda batch: seen.append(batch.replicates) or real(batch))
    return seen


@pytest.fixture(scope="module")
def long_runs():
    return simulate(replicates=600, cache=False).runs.to_csv(index=False)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)


@contextmanager
def running(command, **arguments):
    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **arguments,
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()
        process.stderr.close()


def busy_workers(process, cpu_seconds=1.2):
    parent = psutil.Process(process.pid)
    wait_for(lambda: sum(child.cpu_times().user > cpu_seconds for child in parent.children()) == 2)
    return [child for child in psutil.Process(process.pid).children() if child.cpu_times().user > 1]


def gone(processes):
    try:
        return all(not process.is_running() or process.status() == psutil.STATUS_ZOMBIE for process in processes)
    except psutil.NoSuchProcess:
        return False


def test_more_replicates_add_to_the_old(batches_run):
    first, more, fewer = outcomes(10), outcomes(25), outcomes(5)
    assert batches_run == [range(10), range(10, 25)]
    assert np.array_equal(more, outcomes(25, cache=False))
    assert np.array_equal(more[:10], first)
    assert np.array_equal(more[:5], fewer)


@pytest.mark.parametrize(
    ("file", "decides_numbers"),
    [
        *(
            (file, True)
            for file in ("processes/person.py", "settings/testing.py", "utilities.py", "replicates/batch.py")
        ),
        *((file, False) for file in ("description/notes.py", "formatting/phrases.py", "settings/errors.py")),
    ],
)
def test_the_cache_outlives_a_change_of_words_and_no_change_to_the_model(file, decides_numbers, tmp_path):
    changed = shutil.copytree(ROOT / "des", tmp_path / "des", ignore=shutil.ignore_patterns("__pycache__"))
    (changed / file).write_text((changed / file).read_text() + "CHANGED = True\n")
    assert (model_version(changed) != model_version()) == decides_numbers


def test_a_file_that_only_shares_its_name_with_one_of_words_empties_the_cache(tmp_path):
    changed = shutil.copytree(ROOT / "des", tmp_path / "des", ignore=shutil.ignore_patterns("__pycache__"))
    (changed / "policies/simulation.py").write_text("CHANGED = True\n")
    assert model_version(changed) != model_version()


def test_settings_seed_and_model_version_are_all_in_the_key(batches_run, monkeypatch):
    outcomes(3)
    outcomes(3, small("pasco-school", **{"isolation.days": 13}))
    list(Runner().run([Workload([small("pasco-school")], 2, 3)]))
    monkeypatch.setattr("des.replicates.cache.model_version", lambda: "another")
    outcomes(3)
    assert len(batches_run) == 4 == cache_size()[0]
    clear_cache()
    assert cache_size() == (0, 0)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:]]
)
def test_a_damaged_entry_is_recomputed(damage, batches_run):
    expected = outcomes(20)
    (entry,) = cache_folder().glob("*/*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert np.array_equal(outcomes(20), expected)
    assert np.array_equal(outcomes(20), expected)
    assert len(batches_run) == 2


def test_an_entry_that_vanishes_during_a_run_is_recomputed():
    expected = outcomes(8)
    ((results,),) = Runner().run([Workload([small("pasco-school")], 1, 8)], on_progress=lambda _: clear_cache())
    assert np.array_equal(results.outcomes, expected)


def test_a_full_disk_costs_only_the_cache(monkeypatch):
    def no_space(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    expected = outcomes(5, cache=False)
    monkeypatch.setattr("pathlib.Path.write_bytes", no_space)
    with pytest.warns(UserWarning, match="No space left"):
        assert np.array_equal(outcomes(5), expected)
    assert list(cache_folder().glob("*/*")) == []


@pytest.mark.validation
def test_progress_is_saved_along_the_way(monkeypatch):
    monkeypatch.setattr(runner, "_SECONDS_BETWEEN_SAVES", 0)
    scenario, kept = small("pasco-school"), []
    list(
        Runner(jobs=1).run(
            [Workload([scenario], 1, 1300)], on_progress=lambda _: kept.append(Cache(daily=False).load(scenario, 1))
        )
    )
    assert 0 < len(kept[-1].outcomes) < 1300


@pytest.mark.parametrize("cache", [False, True])
def test_each_scenario_joins_in_where_its_kept_runs_end(cache, monkeypatch):
    scenarios = [small("pasco-school", **{"quarantine.days": days}) for days in (1, 5, 9, 14)]
    (whole,) = Runner(jobs=1, cache=False).run([Workload(scenarios, 1, 9)])
    done = [whole[0].first(6), None, whole[2], whole[3].first(2)]
    for scenario, results in zip(scenarios, done, strict=True):
        if cache and results:
            Cache(daily=False).store(scenario, 1, results)
    ran, real = [], runner.run_batch
    monkeypatch.setattr(runner, "run_batch", lambda it: ran.append((it.replicates, len(it.scenarios))) or real(it))
    (found,) = Runner(jobs=1, cache=cache).run([Workload(scenarios, 1, 8, () if cache else done)])
    assert ran == [(range(2), 1), (range(2, 6), 2), (range(6, 8), 3)]
    assert all(np.array_equal(one.outcomes, other.outcomes[:8]) for one, other in zip(found, whole, strict=True))


def test_a_pool_found_broken_is_tried_once_more_and_then_is_a_clear_error(monkeypatch):
    failures, real = [BrokenExecutor()], joblib.Parallel.__call__

    def call(pool, calls):
        if failures:
            raise failures.pop()
        return real(pool, calls)

    monkeypatch.setattr(joblib.Parallel, "__call__", call)
    assert np.array_equal(outcomes(400, jobs=2, cache=False), outcomes(400, jobs=1, cache=False))
    failures += [BrokenExecutor()] * 2
    with pytest.raises(WorkerError, match="ended unexpectedly"):
        outcomes(400, jobs=2, cache=False)


def test_a_worker_for_the_default_school_never_loads_scipys_functions():
    scenario = small("pasco-school")
    batch = Batch([scenario], 1, range(3), False, [profile_of(scenario.disease)])
    code = "import pickle, sys, des.replicates.batch as w; w.run_batch(pickle.load(sys.stdin.buffer))"
    code += "; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(batch), capture_output=True, check=True)
    assert {b"simpy", b"scipy.special", b"pandas"}.intersection(loaded.stdout.split()) == {b"simpy"}


@pytest.mark.validation
def test_ctrl_c_stops_the_workers_and_keeps_finished_work(tmp_path, long_runs):
    with running([*HOMEROOM, *ENDLESS, "--out", tmp_path]) as process:
        children = busy_workers(process, cpu_seconds=3)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(20) == 130
        assert "Traceback" not in process.stderr.read()
    wait_for(lambda: gone(children), 10)
    assert list(tmp_path.iterdir()) == []
    assert cache_size()[0] == 1
    assert simulate(replicates=600).runs.to_csv(index=False) == long_runs


@pytest.mark.validation
def test_kill_9_leaves_no_worker_and_two_runs_at_once_resume_alike(tmp_path, long_runs):
    with running([*HOMEROOM, *ENDLESS, "--out", tmp_path]) as process:
        children = busy_workers(process)
        process.kill()
    wait_for(lambda: gone(children), 10)
    with (
        running([*HOMEROOM, *LONG, "--out", tmp_path / "a"]) as one,
        running([*HOMEROOM, *LONG[:-1], "1", "--out", tmp_path / "b"]) as other,
    ):
        assert (one.wait(120), other.wait(120)) == (0, 0)
    assert (tmp_path / "a/runs.csv").read_text() == (tmp_path / "b/runs.csv").read_text() == long_runs
    assert simulate(replicates=600).runs.to_csv(index=False) == long_runs


@pytest.mark.validation
def test_a_killed_worker_ends_in_a_clear_error(tmp_path):
    with running([*HOMEROOM, *ENDLESS, "--out", tmp_path]) as process:
        # Well past the first results, before which a lost worker is replaced.
        busy_workers(process, cpu_seconds=4)[0].kill()
        assert process.wait(30) == 1
        message = process.stderr.read()
    assert "A worker process ended unexpectedly" in message
    assert "Traceback" not in message
    assert list(tmp_path.iterdir()) == []


@pytest.mark.validation
def test_a_dask_cluster_gives_the_same_runs_even_if_it_loses_a_worker(tmp_path, monkeypatch):
    longer = ["simulate", "--replicates", "3200"]
    distributed = pytest.importorskip("distributed")
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    worker = [*dask, "worker", *local, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
    with running([*dask, "scheduler", *local, "--port", "0"]), running(worker) as first, running(worker) as second:
        wait_for(file.exists)
        with distributed.Client(scheduler_file=str(file)) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
            with running(
                [*HOMEROOM, *longer, "--scheduler", address, "--no-cache", "--out", tmp_path / "out"]
            ) as process:
                wait_for(lambda: any(client.processing().values()))
                time.sleep(0.5)
                assert process.poll() is None
                first.kill()
                assert process.wait(120) == 0
        assert (tmp_path / "out/runs.csv").read_text() == simulate(replicates=3200).runs.to_csv(index=False)

        second.kill()
        monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 1)
        with pytest.raises(WorkerError, match="has had no workers"):
            outcomes(5, scheduler=address)


def test_a_dask_cluster_gives_the_same_runs():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as own:
        assert np.array_equal(outcomes(40, scheduler=own.scheduler_address, cache=False), outcomes(40, cache=False))


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(WorkerError, match="No Dask scheduler answers"):
            outcomes(5, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
