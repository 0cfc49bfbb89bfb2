"""The manual's own recipes, on the SLURM that `.ci/slurm start` sets up."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from dask_cluster import needs
from studies import assert_same_results, run_files, sweep, wait_until, write_model

pytestmark = [
    pytest.mark.extended,
    needs("moeadiag-slurm" in os.environ.get("SLURM_CONF", ""), "see .ci/slurm to start SLURM"),
]
MANUAL = Path(__file__).parents[3] / "docs/optimising/clusters.md"
# What a site puts in its Dask settings. Here it keeps every port on loopback.
SITE_SETTINGS = """
distributed:
  deploy:
    lost-worker-timeout: 1s
jobqueue:
  slurm:
    local-directory: {folder}
    worker-extra-args: [--host, 127.0.0.1, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    scheduler-options: {{host: 127.0.0.1, dashboard: false, dashboard_address: "127.0.0.1:0"}}
"""


def recipe(containing):
    blocks = re.findall(r"^```\w+\n(.*?)^```", MANUAL.read_text(), re.DOTALL | re.MULTILINE)
    (block,) = (block for block in blocks if containing in block)
    return block


def slurm(*words):
    return subprocess.run(words, capture_output=True, text=True, check=True, timeout=200).stdout


def jobs(*filters):
    """Those that were submitted from the test's folder."""
    listed = slurm("squeue", "--noheader", "--array", "--format=%i %Z", *filters).splitlines()
    return [line.split()[0] for line in listed if line.endswith(f" {Path.cwd()}")]


@pytest.fixture
def gate(tmp_path, monkeypatch):
    """A study, with its local results. While the gate exists, runs stand still after a few."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    gate, out = tmp_path / "gate", tmp_path / "results" / "big"
    top = f"""
        GATE = Path({str(gate)!r})
        LATE = len(list(Path({str(out)!r}).glob("runs/*/*/*.parquet"))) >= 2
    """
    body = """
        while LATE and GATE.exists():
            with GATE.open("r+") as marks:
                marks.write("held")
            time.sleep(0.05)
    """
    sweep(write_model(tmp_path, body, top, samples=4), tmp_path / "local")
    gate.touch()
    yield gate
    if left := jobs():
        slurm("scancel", *left)


def test_a_job_array_that_is_cancelled_midway_and_submitted_again(tmp_path, gate):
    out = tmp_path / "results" / "big"
    Path("sweep.sh").write_text(recipe("#SBATCH --array"))
    submit = ("sbatch", "--array=1-2", "--cpus-per-task=1")  # smaller than the script asks
    slurm(*submit, "sweep.sh")
    wait_until(gate.read_text)
    slurm("scancel", *jobs())
    wait_until(lambda: not jobs() and not list((tmp_path / "scratch").iterdir()))
    kept = run_files(out)
    assert 2 <= len(kept) < len(run_files(tmp_path / "local"))
    assert not list(out.glob("failures/*/*/*"))

    gate.unlink()
    slurm(*submit, "--wait", "sweep.sh")
    assert kept.items() <= run_files(out).items()
    assert_same_results(out, tmp_path / "local")


def test_dask_jobqueue_replaces_a_job_that_is_cancelled_midway(tmp_path, gate, monkeypatch):
    (tmp_path / "dask.yaml").write_text(SITE_SETTINGS.format(folder=tmp_path / "scratch"))
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "dask.yaml"))
    text = recipe("SLURMCluster")
    assert "cores=16" in text
    assert "jobs=20" in text
    Path("drive.py").write_text(text.replace("cores=16", "cores=2").replace("jobs=20", "jobs=1"))
    with Path("drive.log").open("w") as log:
        driver = subprocess.Popen([sys.executable, "drive.py"], stderr=log)
    try:
        wait_until(lambda: gate.read_text() or driver.poll() is not None)
        cancelled = jobs()
        slurm("scancel", *cancelled)
        wait_until(lambda: not set(cancelled) & set(jobs()))
        assert driver.poll() is None
        gate.unlink()
        assert driver.wait(200) == 0, Path("drive.log").read_text()
    finally:
        driver.kill()
        driver.wait()
    assert "Waiting for a worker to join" in Path("drive.log").read_text()
    assert_same_results(tmp_path / "results" / "big", tmp_path / "local")
    wait_until(lambda: not jobs())
