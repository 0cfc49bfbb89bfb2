"""The words and the table that go with the figure of a race."""

from collections.abc import Iterator

from moeadiag.analysis.diagnostics import race
from moeadiag.analysis.diagnostics.outcomes import SCORE, Outcomes
from moeadiag.analysis.report.tables import ALGORITHM, Columns, Table, make_table, whole
from moeadiag.analysis.report.wording import percent
from moeadiag.core.words import counted

HOW_TO_READ = (
    "Higher is better. A hollow mark is what the algorithm returned, and the filled mark joined "
    "to it is the archive of all that it evaluated."
)
_ENDINGS = {
    "spent": "Its budget is spent, and a larger one may find more.",
    "settled": "It stopped since nothing was left to gain.",
    None: "It has not ended: run the command again to go on.",
}
_MOST_SHOWN = 15


def in_brief(outcomes: Outcomes) -> str:
    """Empty if the results are not from a race."""
    found = outcomes.problem.race
    if found is None:
        return ""
    stages = found.runs["stage"].value_counts()
    tried = found.runs[found.runs["stage"] == "explore"].query("sample > 0")
    settings = len(tried.drop_duplicates(["algorithm", "sample"]))
    return (
        f"The race took {counted(len(found.runs), 'run')}: {stages.get('defaults', 0):,} at the "
        f"defaults, {stages.get('explore', 0):,} to explore {counted(settings, 'other setting')} "
        f"and {stages.get('confirm', 0):,} to confirm. {_ENDINGS[found.ending]}"
    )


def tables(outcomes: Outcomes) -> Iterator[Table]:
    data = race.candidates(outcomes)
    columns: Columns = {
        **ALGORITHM,
        "changes": ("Settings", str),
        "runs": ("Runs", whole),
        SCORE: ("Mean score", percent),
        race.ARCHIVED: ("With archive", percent),
    }
    note = (
        "These means flatter the leaders, since luck helped to put them on top. The verdict uses "
        "only default runs and fresh seeds. The CSV file lists every setting tried."
    )
    shown = make_table("", "", data.head(_MOST_SHOWN), columns).shown
    yield Table("race-settings", "The best settings tried", data, shown, note)
