"""Draw your own figures from a finished study.

Run it as `python examples/plot_results.py results/demo`. The figures go in `plots/` there.
It needs `pip install seaborn`.
"""

import sys
from pathlib import Path

import seaborn as sns
from matplotlib.figure import Figure

import moeadiag
from moeadiag.analysis.diagnostics.curves import runtime_bands
from moeadiag.analysis.diagnostics.outcomes import Outcomes
from moeadiag.analysis.figures.progress import runtime
from moeadiag.analysis.figures.style import Look

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results/demo")
results = moeadiag.load(folder)
name, problem = next(iter(results.evidence.problems.items()))
plots = folder / "plots"
plots.mkdir(exist_ok=True)

# One of the report's figures, changed: a diagnostic gives a table, and a figure draws it.
figure = runtime(runtime_bands(Outcomes(problem)), Look.of(results.evidence, name))
figure.axes[0].axhline(0.8, color="black", linestyle=":")
figure.savefig(plots / "my-runtime.pdf")

# A new figure, from the table that has a row for each snapshot of each run.
metrics = results.metrics[results.metrics["problem"] == name]
last = metrics.sort_values("evaluations").groupby(["algorithm", "sample", "seed"]).tail(1)
figure = Figure(layout="constrained")
sns.ecdfplot(last, x="igd_plus", hue="algorithm", ax=figure.subplots())
figure.savefig(plots / "my-igd-plus.png", dpi=200)
print(plots)
