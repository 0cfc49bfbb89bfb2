"""An EMA Workbench model with every kind of lever."""

import ema_workbench as ema

import moeadiag


def dike(height, pumps, material, bore, warn, rain, rate=0.0, years=1):
    cost = height * {"clay": 1, "sand": 2}[material] + pumps * bore / 100 + warn
    floods = [rain * year / (1 + height + pumps) / (1 + rate) for year in range(years)]
    return {"cost": cost, "floods": floods, "land": 3 * height}


model = ema.Model("dike", function=dike)
model.levers = [
    ema.RealParameter("raise_by", 0, 5, variable_name="height"),
    ema.IntegerParameter("pumps", 0, 4),
    ema.CategoricalParameter("material", ["clay", "sand"]),
    ema.CategoricalParameter("bore", [400, 100, 150]),
    ema.BooleanParameter("warn"),
]
model.uncertainties = [
    ema.RealParameter("rain", 1, 9),
    ema.RealParameter("rate", 0, 1, default=0.5),
]
model.constants = [ema.Constant("years", 4)]
model.outcomes = [
    ema.ScalarOutcome("cost", ema.ScalarOutcome.MINIMIZE),
    ema.ScalarOutcome("land"),
    ema.ScalarOutcome("safety", ema.ScalarOutcome.MAXIMIZE, "floods", lambda each: -sum(each)),
]
constraints = [
    ema.Constraint("room", outcome_names="land", function=lambda land: max(0, land - 12)),
    ema.Constraint("crew", parameter_names="pumps", function=lambda n: max(0, n.iloc[0] - 3)),
]
reference = ema.Scenario("wet", rain=7)
problem = moeadiag.get_problem(model, constraints=constraints, reference=reference)
