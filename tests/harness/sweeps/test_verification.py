"""Sweeps of models that clash or carry state, with real workers, shards and a cluster."""

import contextlib
import os
import shutil

import pytest
from dask_cluster import Cluster, needs_dask
from studies import command, run_files, start, sweep, write_model

import moeadiag

FEW = {"samples": 0, "evaluations": 60, "snapshot_every": 60}
WARM_START = {"top": "LAST = [0.0]", "body": "x[1], LAST[0] = x[1] + LAST[0], x[0]"}
COUNTED = "with open({path!r}, 'a') as log: log.write(f'{{os.getpid()}}\\n')"
SHARED_FILE = """
    np.save(f"{path}.{{os.getpid()}}.npy", x)
    os.replace(f"{path}.{{os.getpid()}}.npy", "{path}")
    time.sleep(0.02)
    x = np.load("{path}")
"""


def clashing_study(folder, **settings):
    return write_model(folder, SHARED_FILE.format(path=folder / "in"), **FEW, **settings)


def test_state_stops_a_sweep_early_and_stays_on_record(tmp_path):
    study, out = write_model(tmp_path, **WARM_START, **FEW, default_seeds=20), tmp_path / "out"
    with pytest.raises(moeadiag.RunError, match=r"risk was .* is now .* carries state") as raised:
        sweep(study, out)
    kept = run_files(out)
    assert len(kept) <= 3
    with pytest.raises(moeadiag.RunError, match="carries state"):
        sweep(study, out)
    with pytest.raises(moeadiag.RunError, match="carries state"):
        moeadiag.reevaluate(out, jobs=1, quiet=True)
    assert run_files(out) == kept
    assert moeadiag.load(out).evidence.alarms == (str(raised.value),)

    unverified = write_model(tmp_path, **WARM_START, **FEW, default_seeds=4, verify=False)
    assert sweep(unverified, out).evidence.alarms == (str(raised.value),)
    shutil.rmtree(out / "runs")
    assert sweep(write_model(tmp_path, **FEW), out).evidence.alarms == ()


@pytest.mark.parametrize(("verify", "extra"), [(True, 8), (False, 0)])
def test_the_calls_are_few_and_apart_from_the_budget(tmp_path, capsys, verify, extra):
    log = tmp_path / "calls"
    body = COUNTED.format(path=str(log))
    study = write_model(tmp_path, body, **FEW, default_seeds=4, verify=verify)
    for _ in range(2):  # the second has nothing to do
        results = moeadiag.run(study, tmp_path / "out", jobs=1, report=False)
        assert len(log.read_text().split()) == 4 * 60 + extra
    assert set(results.metrics.evaluations) == {60}
    assert ("Verification took 8 evaluations" in capsys.readouterr().err) == verify


@pytest.mark.extended
def test_a_shared_file_exits_1_and_tops_the_report(tmp_path):
    out = tmp_path / "out"
    done = command("run", clashing_study(tmp_path, default_seeds=30), "--out", out, "--jobs", 2)
    assert done.returncode == 1
    assert "Workers share something" in done.stderr
    assert len(run_files(out)) < 30
    page = moeadiag.load(out).report().read_text()
    assert "do not belong to their decisions" in page.split("<h2")[1]


@pytest.mark.extended
def test_shards_that_share_a_file_are_caught(tmp_path):
    study, out = clashing_study(tmp_path, default_seeds=12), tmp_path / "out"
    shards = [start("sweep", study, "--out", out, "--jobs", 1, "--shard", f"{i}/2") for i in (1, 2)]
    for shard in shards:
        shard.communicate(timeout=240)
    assert 1 in [shard.returncode for shard in shards]
    assert moeadiag.load(out).evidence.alarms


@pytest.mark.extended
@needs_dask
def test_a_cluster_verifies_and_reevaluates_on_its_workers(tmp_path, tmp_path_factory):
    log = tmp_path / "calls"
    noisy = COUNTED.format(path=str(log)).replace("os.getpid()", "os.getcwd()")
    home = tmp_path_factory.mktemp("cluster")
    with contextlib.closing(Cluster(home)) as cluster:
        cluster.add_worker()
        where = {"scheduler": cluster.address}
        with pytest.raises(moeadiag.RunError, match="carries state"):
            sweep(write_model(tmp_path, **WARM_START, **FEW), tmp_path / "bad", **where)
        sweep(
            write_model(tmp_path, f"{noisy}\nx[1] += random.random()", **FEW),
            tmp_path / "out",
            **where,
        )
        results = moeadiag.reevaluate(tmp_path / "out", repeats=5, quiet=True, **where)
    assert results.evidence.problems["mine"].reevaluation is not None
    assert {os.path.commonpath([home, place]) for place in log.read_text().split()} == {str(home)}


@pytest.mark.extended
def test_a_crash_during_verification_costs_one_evaluation(tmp_path):
    body = """
        trap = Path(__file__).with_name("trap")
        if list(trap.parent.glob("out/runs/*/*/*.parquet")) and trap.exists():
            trap.unlink(); os._exit(1)
    """
    (tmp_path / "trap").touch()
    evidence = sweep(write_model(tmp_path, body, **FEW), tmp_path / "out").evidence
    assert not (tmp_path / "trap").exists()
    assert (evidence.alarms, evidence.notes) == ((), ())


@pytest.mark.extended
def test_unverified_runs_are_verified_later_and_their_report_is_rewritten(tmp_path):
    out = tmp_path / "out"
    report = sweep(write_model(tmp_path, **WARM_START, **FEW, verify=False), out).report()
    assert "carries state" not in report.read_text()
    with pytest.raises(moeadiag.RunError, match="carries state"):
        sweep(write_model(tmp_path, **WARM_START, **FEW), out)
    assert "carries state" in report.read_text()
