import multiprocessing
import socket
import sys

import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.assessment import executor
from gnuradio.gnss_integrity.assessment.executor import WorkerLostError, map_unordered
from gnuradio.gnss_integrity.assessment.user_sweep import sweep_users
from gnuradio.gnss_integrity.io.stored.design_file import design_from_keys
from support.executor_jobs import square


def by_item(items, **options):
    outcomes = list(map_unordered(square, items, **options))
    assert sorted(outcome.index for outcome in outcomes) == list(range(len(items)))
    return {outcome.item: outcome for outcome in outcomes}


def test_failures_and_a_killed_process_cost_no_other_result():
    outcomes = by_item([1, "raise", 2, "die", "awkward", "unpicklable", "exit", 3, 4], jobs=2)
    assert [outcomes[number].result() for number in (1, 2, 3, 4)] == [1, 4, 9, 16]
    with pytest.raises(ValueError, match="no good"):
        outcomes["raise"].result()
    with pytest.raises(WorkerLostError, match="Killed"):
        outcomes["die"].result()
    assert "cannot be unpickled" in str(outcomes["awkward"].error)
    assert "pickle" in str(outcomes["unpicklable"].error)
    assert "SystemExit" in str(outcomes["exit"].error)


def test_results_come_as_they_finish_and_closing_ends_the_workers():
    before = set(multiprocessing.active_children())
    outcomes = map_unordered(square, ["hang", 5], jobs=2)
    assert next(outcomes).value == 25
    outcomes.close()
    assert set(multiprocessing.active_children()) <= before


def test_no_items_and_no_jobs():
    assert not by_item([])
    with pytest.raises(InputError, match="jobs"):
        map_unordered(square, [1], jobs=0)


def test_a_cluster_outlives_one_worker_and_reports_the_loss_of_the_last(cluster, tmp_path):
    kills_once = tmp_path / "killed"
    outcomes = by_item([1, "raise", kills_once, *range(2, 8)], scheduler=cluster)
    assert [outcomes[number].result() for number in range(1, 8)] == [1, 4, 9, 16, 25, 36, 49]
    assert isinstance(outcomes["raise"].error, ValueError)
    assert outcomes[kills_once].result() == "second try"

    outcomes = by_item([3, "die"], scheduler=cluster, worker_wait_s=0.5)
    assert outcomes[3].result() == 9
    assert isinstance(outcomes["die"].error, WorkerLostError)


def test_a_sweep_on_a_cluster_equals_the_local_one(cluster):
    few = {"lags_chips": [-0.1, 0.1], "dampings_mneper_s": 4.8}
    design = design_from_keys({"signal": "galileo-e1c", "threat_space": few})
    local, remote = sweep_users(design, jobs=1), sweep_users(design, scheduler=cluster)
    assert remote.differential_m == pytest.approx(local.differential_m, abs=1e-3)
    assert abs(local.differential_m).max() > 1


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executor, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            by_item([1], scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_scheduler_without_dask_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="python3-distributed"):
        by_item([1], scheduler="never used")
