"""Settings worth trying early. benchmarks/race_starts.py learnt them, as docs/race.md says."""

from collections.abc import Mapping, Sequence

from moeadiag.algorithms.parameters import Parameter, Settings, Value
from moeadiag.sweeps.racing.variation import within

Start = Mapping[str, Value]
"""Values that differ from the defaults, in a form that carries over to another problem."""

_TIMES_THE_DEFAULT = ("pm_rate", "um_rate", "divisions")
"""Their defaults follow the number of variables or objectives, so a start gives a factor."""
_SELDOM_USED_OPERATORS = ("pcx_", "undx_", "spx_")

# fmt: off
STARTS: tuple[tuple[str, Start], ...] = (
    ("adaptive", {"de_crossover_rate": 0.569, "injection_rate": 0.736, "pcx_eta": 0.0307,
        "pcx_offspring": 1, "pm_index": 11.6, "sbx_index": 100.0, "spx_parents": 6,
        "um_rate": 0.17}),
    ("nsga2", {"pm_index": 10.3, "population_size": 39, "sbx_index": 60.4}),
    ("moead", {"de_step_size": 1.0, "delta": 0.241, "eta": 0.0161, "neighborhood_size": 0.0477,
        "normalize": True, "pm_index": 11.9, "pm_rate": 1.4, "population_size": 41}),
    ("moead", {"de_step_size": 1.0, "delta": 0.522, "neighborhood_size": 0.169, "normalize": True,
        "pm_index": 4.03, "pm_rate": 0.54, "population_size": 41}),
    ("adaptive", {"de_crossover_rate": 0.569, "pcx_eta": 0.0307, "pcx_offspring": 1,
        "pm_index": 11.6, "sbx_index": 100.0, "um_rate": 0.17}),
    ("adaptive", {"de_crossover_rate": 0.569, "pcx_eta": 0.0307, "pcx_offspring": 1,
        "pm_index": 6.71, "sbx_index": 63.3, "spx_offspring": 3, "um_rate": 0.13}),
    ("adaptive", {"de_crossover_rate": 0.569, "pcx_eta": 0.0307, "pcx_offspring": 1,
        "pm_index": 12.2, "sbx_index": 63.3, "sbx_rate": 0.776, "um_rate": 0.19}),
    ("moead", {"de_step_size": 1.0, "delta": 0.522, "neighborhood_size": 0.108, "normalize": True,
        "pm_rate": 0.54, "population_size": 41}),
    ("moead", {"de_step_size": 1.0, "delta": 0.468, "neighborhood_size": 0.0477, "normalize": True,
        "pm_rate": 0.77, "population_size": 41}),
    ("nsga2", {"pm_index": 0.263, "pm_rate": 2.37, "population_size": 20, "sbx_index": 100.0,
        "sbx_rate": 0.88}),
    ("nsga3", {"divisions": 0.25, "pm_index": 17.5, "pm_rate": 1.47, "sbx_index": 100.0}),
    ("nsga2", {"pm_index": 10.3, "population_size": 39, "sbx_index": 100.0, "sbx_rate": 0.924}),
    ("nsga3", {"divisions": 0.25, "pm_index": 10.1, "pm_rate": 1.94, "sbx_index": 58.1}),
    ("rvea", {"alpha": 1.52, "divisions": 0.25, "pm_rate": 1.86, "sbx_index": 27.4}),
    ("nsga3", {"divisions": 0.25, "pm_index": 4.92, "pm_rate": 1.94, "sbx_index": 39.8,
        "sbx_rate": 0.898}),
    ("nsga2", {"pm_index": 0.0, "pm_rate": 1.01, "population_size": 10, "sbx_index": 51.8,
        "sbx_rate": 0.975}),
    ("rvea", {"alpha": 0.353, "divisions": 0.25, "pm_index": 10.8, "pm_rate": 0.93,
        "sbx_index": 50.5, "sbx_rate": 0.972}),
    ("rvea", {"alpha": 4.0, "divisions": 0.25, "pm_rate": 3.14}),
    ("nsga3", {"pm_index": 1.79, "pm_rate": 0.38, "sbx_index": 31.0}),
    ("rvea", {"alpha": 1.97, "divisions": 0.25, "pm_index": 7.22, "pm_rate": 5.35,
        "sbx_index": 23.1, "sbx_rate": 0.831}),
)
# fmt: on
"""In the order to try them: each adds most to those before it."""


def from_start(
    start: Start, parameters: Sequence[Parameter], declared: Sequence[Parameter] = ()
) -> dict[str, Value]:
    """Its values for those of `parameters` that it names, each within its range.

    `declared` holds the algorithm's own defaults, where a study may have changed them.
    """
    defaults = {parameter.name: parameter.default for parameter in (*parameters, *declared)}
    settings = {}
    for parameter in parameters:
        value = start.get(parameter.name)
        # Another algorithm may use one of our names for a word or a flag.
        if value is None or parameter.numeric == isinstance(value, bool | str):
            continue
        if parameter.name in _TIMES_THE_DEFAULT:
            value = float(value) * float(defaults[parameter.name])
        settings[parameter.name] = within(parameter, value)
    return settings


def to_start(settings: Settings, parameters: Sequence[Parameter]) -> Start:
    start = {}
    for parameter in parameters:
        if (value := settings.get(parameter.name, parameter.default)) != parameter.default:
            relative = parameter.name in _TIMES_THE_DEFAULT
            start[parameter.name] = (
                round(float(value) / float(parameter.default), 2) if relative else value
            )
    return start


def influence(parameter: Parameter) -> float:
    """How often to move it. Eleven of `adaptive`'s tune operators that it may hardly use."""
    return 0.15 if parameter.name.startswith(_SELDOM_USED_OPERATORS) else 1.0
