"""Settings worth trying early. benchmarks/race_starts.py learnt them."""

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
    ("adaptive", {"de_crossover_rate": 0.000221, "de_step_size": 0.161, "injection_rate": 0.202,
        "pm_rate": 0.83, "population_size": 110, "sbx_index": 56.7, "um_rate": 1.08}),
    ("moead", {"de_crossover_rate": 0.123, "de_step_size": 1.0, "delta": 0.0217, "normalize": True,
        "pm_index": 4.52, "pm_rate": 1.82, "population_size": 18}),
    ("nsga3", {"divisions": 0.42, "pm_index": 5.08, "pm_rate": 1.64, "sbx_index": 52.6}),
    ("adaptive", {"de_crossover_rate": 0.000221, "de_step_size": 0.161, "injection_rate": 0.29,
        "pm_rate": 0.83, "population_size": 250, "sbx_index": 56.7, "um_rate": 0.1}),
    ("moead", {"de_crossover_rate": 0.0333, "delta": 0.0867, "eta": 0.00147,
        "neighborhood_size": 0.108, "normalize": True, "pm_index": 4.18, "population_size": 11}),
    ("adaptive", {"de_crossover_rate": 0.0, "de_step_size": 0.241, "injection_rate": 0.442,
        "sbx_index": 32.5}),
    ("rvea", {"alpha": 2.91, "divisions": 0.33, "pm_index": 6.52, "pm_rate": 0.76,
        "sbx_index": 5.92}),
    ("moead", {"de_crossover_rate": 0.0417, "de_step_size": 1.0, "delta": 0.0,
        "neighborhood_size": 0.159, "normalize": True, "pm_rate": 1.82, "population_size": 18}),
    ("adaptive", {"de_crossover_rate": 0.0986, "de_step_size": 0.426, "injection_rate": 0.597,
        "pm_index": 3.98, "pm_rate": 0.83, "population_size": 110, "sbx_index": 25.3,
        "um_rate": 0.48}),
    ("moead", {"de_crossover_rate": 0.36, "de_step_size": 0.617, "delta": 0.15, "normalize": True,
        "pm_index": 6.48, "pm_rate": 1.82, "population_size": 29}),
    ("nsga3", {"divisions": 0.42, "pm_index": 10.7, "pm_rate": 1.64, "sbx_index": 52.6}),
    ("nsga3", {"divisions": 0.42, "pm_index": 5.08, "pm_rate": 0.6, "sbx_index": 18.5}),
    ("nsga3", {"divisions": 0.25, "pm_index": 5.08, "pm_rate": 0.43}),
    ("nsga2", {"pm_index": 12.4, "pm_rate": 1.09, "population_size": 10, "sbx_index": 60.4,
        "sbx_rate": 0.684}),
    ("nsga2", {"pm_index": 12.4, "population_size": 39, "sbx_index": 100.0}),
    ("nsga2", {"pm_index": 4.63, "pm_rate": 0.56, "population_size": 10, "sbx_index": 3.85}),
    ("rvea", {"alpha": 2.91, "divisions": 0.42, "pm_index": 6.52, "pm_rate": 0.76,
        "sbx_index": 5.92}),
    ("rvea", {"alpha": 2.91, "divisions": 0.33, "pm_index": 6.52, "pm_rate": 0.76,
        "sbx_index": 0.974}),
    ("nsga2", {"pm_index": 3.42, "population_size": 58, "sbx_index": 57.1}),
    ("rvea", {"alpha": 2.91, "divisions": 0.33, "pm_index": 6.52, "pm_rate": 0.76,
        "sbx_index": 0.097}),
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
