"""`metrics` and `merge`, against values worked out by hand."""

import io
import math

import pandas as pd
import pytest
from typer.testing import CliRunner

from moeadiag.analysis.evidence import INDICATORS
from moeadiag.cli import application
from moeadiag.core.errors import InputError

FILES = {
    "ref": "0 10\n2 0\n1 5\n3 11\n",  # normalised: (0, 1), (1, 0), (½, ½), and a dominated point
    "run.data": "//NFE=10\n1 5\n2 5\n#\n//NFE=20\n#\n//NFE=30\n-1 5\n1 0\n#\n",
    "a.csv": "cost,=yield\n0.11,5.5\n0.9,9.5\n",
    "b.csv": "=yield,cost\n5.9,0.1\n1,2\n",
    "borg": "0.25 1 5 0\n0.75 0 0 3\n",
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def output(line):
    result = CliRunner().invoke(application(line.split()[0]), line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def table(line):
    return pd.read_csv(io.StringIO(output(line)))


def test_metrics_has_a_row_for_each_snapshot_with_our_defaults():
    scores = table("metrics run.data --reference ref")
    assert list(scores) == ["file", "snapshot", "evaluations", "points", *INDICATORS]
    assert scores[["evaluations", "points"]].to_numpy().tolist() == [[10, 1], [20, 0], [30, 2]]
    assert scores["hypervolume"].tolist() == pytest.approx([0.36, 0, 1.6 * 0.6 + 0.6 * 0.5])
    assert scores.loc[0, "hypervolume_ratio"] == pytest.approx(0.36 / (0.36 + 2 * 0.05))
    assert scores["gd"].tolist() == pytest.approx([0, math.inf, (math.sqrt(0.5) + 0.5) / 2])


@pytest.mark.parametrize(
    ("flags", "hypervolume"),
    [("--rules v5", 1.0), ("--rules v2", 0.75), ("--reference-point 1 --clip", 0.75)],
)
def test_the_frameworks_hypervolumes(flags, hypervolume):
    assert table(f"metrics run.data --reference ref {flags}").loc[2, "hypervolume"] == hypervolume


def test_metrics_files_hold_the_root_sum_square_distance(tmp_path):
    text = output("metrics run.data --reference ref --rules v2 --format v2")
    assert float(text.splitlines()[3].split()[1]) == pytest.approx(math.sqrt(0.75) / 2)
    output("metrics run.data ref --reference ref --rules v2 --format v2 --out scores")
    assert (tmp_path / "scores" / "run.metrics").read_text() == text


def test_a_split_describes_the_files_and_not_the_reference():
    scores = table("metrics borg --reference ref --variables 1 --constraints 1")
    assert (scores.loc[0, "points"], scores.loc[0, "gd"]) == (1, 0)


def test_merge_matches_names_and_prints_natural_signs_and_harmless_text():
    text = output("merge a.csv b.csv --epsilons 0.5,1 --maximize 2")
    assert text == "cost,'=yield\n0.1,5.9\n0.9,9.5\n"
    assert output("merge a.csv b.csv --epsilons 0.5,1 --maximize 2 --format v2") == (
        "0.1 -5.9\n0.9 -9.5\n"
    )


@pytest.mark.parametrize("form", ["v2", "v5"])
def test_a_merged_set_with_decisions_reads_back(tmp_path, form):
    line = "merge borg --variables 1 --constraints 1 --decisions"
    (tmp_path / "merged").write_text(output(f"{line} --format {form}"))
    assert output("merge merged --decisions") == output(line) == "f1,f2,x1\n1.0,5.0,0.25\n"


def test_a_5x_set_keeps_its_senses(tmp_path):
    (tmp_path / "merged").write_text(output("merge a.csv --maximize 2 --format v5"))
    assert output("merge merged") == "f1,f2\n0.11,5.5\n0.9,9.5\n"
    with (
        pytest.raises(InputError, match=r"opposite signs.*--maximize 2"),
        pytest.warns(match="differ"),
    ):
        output("merge merged a.csv")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("merge borg --epsilons 1,1", r"borg, row 1: 4 value.*--variables"),
        ("merge ref --epsilons 1,1,1", r"ref, row 1: 2 value.*3 objectives"),
        ("merge ref --epsilons 1,0", "above 0"),
        ("merge ref --epsilons 1,nan", "finite"),
        ("merge ref --epsilons 1 --objectives 2", "one for each"),
        ("merge ref --maximize 3", "--maximize: unknown objective"),
        ("merge ref --variables -1", "takes a count"),
        ("merge ref --decisions", "no variables"),
        ("merge absent", "does not exist"),
        ("metrics borg --reference ref", r"borg, row 1: 4 value"),
        ("metrics borg --reference borg --variables 1 --constraints 1", "borg: .*constant"),
        ("metrics ref --reference ref --reference-point 0.5", "--reference-point must be"),
        ("metrics ref a.csv --reference ref --format v2", "--out"),
        ("metrics ref ref --reference ref --out scores", "would replace"),
    ],
)
def test_mistakes(line, message):
    with pytest.raises(InputError, match=message):
        output(line)


def test_the_frameworks_metrics_files_convert_to_csv(tmp_path):
    (tmp_path / "run.metrics").write_text("0.5 1 2 3 4 5\n0.75 0.1 0.2 0.3 0.4 Infinity\n")
    scores = table("metrics run.metrics --scored")
    assert scores["snapshot"].tolist() == [1, 2]
    assert scores["hypervolume"].tolist() == [0.5, 0.75]
    assert scores["max_front_error"].tolist() == [5, math.inf]
    for flags, words in ("", "--reference FILE"), ("--scored --clip", "cannot change"):
        with pytest.raises(InputError, match=words):
            output(f"metrics run.metrics {flags}")
