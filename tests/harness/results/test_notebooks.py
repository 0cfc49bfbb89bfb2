"""Results, a front, a problem and a figure, in a real Jupyter kernel."""

import base64
import sys

import pytest
from studies import sweep, write_study

import moeadiag

NAME = "<img src=x onerror=alert(1)>$a$"
SETUP = f"""
import moeadiag
from moeadiag import Variable
def model(x):
    return x[0], 1 - x[0] + (x[1] == "pvc")
variables = [Variable("x", 0, 1), Variable.choice("pipe", ["<b>steel", "pvc"])]
problem = moeadiag.Problem.from_function(
    model, variables, {{{NAME!r}: "min", "risk": "min"}}, epsilons=[0.05, 0.05], name={NAME!r}
)
study = moeadiag.Study(
    problems={{{NAME!r}: {{"use": problem}}}}, algorithms=["nsga2", "random"],
    evaluations=200, samples=0, default_seeds=3,
)
results = moeadiag.run(study, "out", jobs=2, quiet=True)
front = moeadiag.solve(problem, "nsga2", 200)
"""
CELLS = {
    "setup": SETUP,
    "results": "results",
    "front": "front",
    "problem": "problem",
    "figure": "results.plot('front')",
    "kept": "figure = results.plot('runtime')",
    "pyplot": "import matplotlib.pyplot as plt\nplt.close(plt.figure())",
    "after pyplot": "results.plot('front')",
    "later": "1",
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    import nbclient
    import nbformat
    from jupyter_client import KernelManager

    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    kernel = KernelManager(kernel_name="python3")
    kernel.kernel_spec.argv[0] = sys.executable
    client = nbclient.NotebookClient(notebook, kernel, timeout=600, startup_timeout=300)
    client.execute(cwd=str(tmp_path_factory.mktemp("notebook")), cleanup_kc=True)
    return {
        name: [output["data"] for output in cell.outputs if "data" in output]
        for name, cell in zip(CELLS, notebook.cells, strict=True)
    }


@pytest.mark.extended
@pytest.mark.parametrize(
    ("cell", "words"),
    [("results", "6 of 6"), ("front", "&lt;b&gt;steel"), ("problem", "a number from 0 to 1")],
)
def test_objects_are_readable_and_names_stay_text(shown, cell, words):
    (output,) = shown[cell]
    assert " at 0x" not in output["text/plain"]
    assert words in output["text/html"]
    assert "&lt;img src=x" in output["text/html"]
    assert "<img" not in output["text/html"]


@pytest.mark.extended
def test_a_figure_shows_once_and_only_when_asked(shown):
    for cell in ("figure", "after pyplot"):
        (output,) = shown[cell]
        assert base64.b64decode(output["image/png"]).startswith(b"\x89PNG")
    assert shown["kept"] == []
    assert shown["later"] == [{"text/plain": "1"}]


def test_plot_returns_the_figure_and_writes_nothing(tmp_path):
    results = sweep(write_study(tmp_path, samples=0), tmp_path / "out")
    assert repr(results).endswith(": 1 problem, 1 algorithm, 200 evaluations a run>")
    reference = results.reference_set("zdt3")
    first, second = reference.columns[:2]
    (ax,) = results.plot("front", objectives=[second, first]).axes
    assert ax.collections[0].get_offsets().tolist() == reference[[second, first]].values.tolist()
    assert not list((tmp_path / "out").rglob("*.png"))
    for kind, words in {"all": "name one kind", "frnot": "Did you mean 'front'"}.items():
        with pytest.raises(moeadiag.InputError, match=words):
            results.plot(kind)
