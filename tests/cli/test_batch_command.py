import csv
import io
import json
import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from gnuradio.gnss_integrity.cli.commands.batch_job import Job, finished_result, run_job
from gnuradio.gnss_integrity.io.recordings.finder import find_recordings
from gnuradio.gnss_integrity.report.batch_index import Entry, index_csv, index_page, ranked
from gnuradio.gnss_integrity.verdicts.causes import CAUSES


def copy_recording(meta_path, folder):
    folder.mkdir(parents=True)
    for suffix in (".sigmf-meta", ".sigmf-data"):
        shutil.copy(meta_path.with_suffix(suffix), folder)
    return folder / meta_path.name


def results(folder):
    return json.loads((folder / "results.json").read_text())["recordings"]


def test_an_archive_is_ranked_and_a_rerun_does_only_what_changed(
    command, cli, clean_recording, echo_recording, tmp_path
):
    clean = copy_recording(clean_recording, tmp_path / "archive/a")
    echo = copy_recording(echo_recording, tmp_path / "archive/b")
    broken = tmp_path / "archive/<script>.sigmf-meta"
    broken.write_text("{")
    batch, out = ["batch", "archive", "-o", "archive/out"], tmp_path / "archive/out"
    first = command(*batch, "--jobs", 2)
    assert first.returncode == 2
    assert "1 of 3 recordings failed" in first.stderr
    entries = results(out)
    assert [(entry["recording"], entry["verdict"]) for entry in entries] == [
        (str(echo), "alarm"),
        (str(broken), "failed"),
        (str(clean), "clean"),
    ]
    assert entries[0]["alarmed_satellites"] == ["G12"]
    assert "not valid JSON" in entries[1]["message"]
    index = (out / "index.html").read_text()
    assert "<script>" not in index
    for entry in entries[::2]:
        assert f'href="{entry["report"]}"' in index
        assert f"Verdict: {entry['verdict']}" in (out / entry["report"]).read_text()
        summary = json.loads((out / entry["events"]).read_text().splitlines()[-1])
        assert summary["verdict"] == entry["verdict"]

    broken.unlink()
    assert cli(*batch)[0] == 0
    status, output, _ = cli(*batch, "--fail-on-alarm")
    assert status == 3
    assert "Skipping 2 of 2" in output

    folder = (out / entries[2]["report"]).parent
    job = Job(str(clean), str(folder), {"receiver": {}, "detector": {}}, [])
    assert finished_result(job)
    assert not finished_result(job._replace(settings=job.settings | {"du_db": "9"}))
    os.truncate(clean.with_suffix(".sigmf-data"), 600_000)
    assert "Skipping 1 of 2" in command(*batch).stdout
    assert results(out)[1]["duration_s"] == 0.12
    assert len((folder / "events.jsonl").read_text().split('"summary"')) == 2


def test_a_killed_cluster_worker_loses_nothing(command, cluster, clean_recording, tmp_path):
    from distributed import Client

    for name in "ab":
        (tmp_path / f"{name}.bin").symlink_to(
            copy_recording(clean_recording, tmp_path / name).with_suffix(".sigmf-data")
        )
    (tmp_path / "a.toml").write_text('format = "ci8"\nrate = "2.5M"\nreport = "unused.html"')
    out = tmp_path / "out"
    with Client(cluster, set_as_default=False) as client, ThreadPoolExecutor() as pool:
        flags = ["--config", "a.toml", "--scheduler", cluster, "--fail-on-alarm"]
        running = pool.submit(command, "batch", "*.bin", "-o", out, *flags)
        while not running.done() and not list(out.glob(".*.partial/events.jsonl")):
            time.sleep(0.02)
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        os.kill(client.run(os.getpid, workers=[busy])[busy], signal.SIGKILL)
        assert running.result().returncode == 0, running.result().stderr
        assert len(client.nthreads()) == 1
    assert [entry["satellites"] for entry in results(out)] == [4, 4]
    assert not list(out.glob(".*"))


def test_a_killed_monitor_is_a_failure_and_leaves_no_result(clean_recording, tmp_path):
    psutil = pytest.importorskip("psutil")
    job = Job(str(clean_recording), str(tmp_path / "out"), {}, [])
    before = set(psutil.Process().children())
    with ThreadPoolExecutor() as pool:
        running = pool.submit(run_job, job)
        while not running.done() and not list(tmp_path.glob(".*.partial/events.jsonl")):
            time.sleep(0.02)
        (child,) = set(psutil.Process().children()) - before
        child.kill()
        with pytest.raises(RuntimeError, match="Killed"):
            running.result()
    assert not list(tmp_path.iterdir())


def test_each_recording_is_found_once(clean_recording, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    meta = copy_recording(clean_recording, tmp_path / "day/one")
    for name in ("day/raw[1].bin", "day/notes.txt", "day/.hidden", "day/out/old.bin"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(bytes(100))
    raw = tmp_path / "day/raw[1].bin"

    def find(*names, **options):
        return find_recordings(names, options, avoid=Path("day/out"))

    assert find("day") == ([meta], [raw])
    assert find("day", format="ci8") == ([raw, meta], [])
    assert find("**/scene.*", "day/one", "day/one/../one/scene.sigmf-meta") == ([meta], [])
    assert find("day/raw[1].bin", "gone").recordings == [raw, tmp_path / "gone"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["nothing*"], "no recording was found"),
        (["."], "raw samples need --format"),
        (["-"], "not standard input"),
        (["a.bin", "--jobs", "0"], "--jobs"),
        (["a.bin", "--antennas", "gone.csv"], "gone.csv"),
        (["a.bin", "-o", "a.bin"], "cannot make the folder"),
        (["a.bin", "-o", "."], "was not written by batch"),
    ],
)
def test_a_bad_batch_is_refused_at_once(cli, tmp_path, flags, cause):
    (tmp_path / "a.bin").write_bytes(bytes(100))
    (tmp_path / "index.html").write_text("mine")
    status, _, errors = cli("batch", *flags)
    assert status == 2
    assert cause in errors
    assert sorted(os.listdir()) == ["a.bin", "index.html"]


def test_attacks_rank_first_and_clean_recordings_last():
    entries = [Entry(cause, "alarm", [cause], alarm_s=1) for cause in CAUSES]
    entries += [Entry(verdict, verdict) for verdict in ("clean", "unmonitored", "failed")]
    entries.append(Entry("long multipath", "alarm", ["multipath"], alarm_s=9))
    assert [entry.recording for entry in ranked(entries)] == [
        "spoofing", "jamming", "range_fault", "evil_waveform", "distortion", "long multipath",
        "multipath", "failed", "unmonitored", "clean",
    ]  # fmt: skip


def test_users_text_stays_text():
    entry = Entry('/a,"b";=1+1<i>', "failed", message="@SUM(A1)")
    (row,) = csv.DictReader(io.StringIO(index_csv([entry])))
    assert (row["recording"], row["message"]) == ('/a,"b";\'=1+1<i>', "'@SUM(A1)")
    assert "<i>" not in index_page([entry], "/")
