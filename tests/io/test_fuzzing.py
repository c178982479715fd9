"""A short run of benchmarks/fuzz.py."""

import fuzz

ROUNDS = 20


def test_damaged_files_are_read_or_refused(tmp_path, real_data):
    results = {it.name: fuzz.fuzz(it, ROUNDS, seed=0) for it in fuzz.targets(tmp_path, real_data)}
    assert len(results) == 24
    assert {name: failures for name, (_, _, failures) in results.items() if failures} == {}
    assert all(refused for refused, _, _ in results.values())


def test_another_exception_is_a_failure(tmp_path):
    (path := tmp_path / "a").write_text("12")
    assert fuzz.fuzz(fuzz.Target("number", path, lambda: int(path.read_bytes())), ROUNDS, 0)[2]
