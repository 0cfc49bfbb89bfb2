import moeadiag


def main(bore, material, head):
    if head > 0.95:
        raise ValueError("burst")
    cost = bore / 100 * {"steel": 2, "pvc": 1}[material] + head
    return (cost, bore * head**0.5 / 100), [head - {"steel": 1, "pvc": 0.5}[material]]


problem = moeadiag.Problem.from_function(
    main,
    {"bore": {"choices": [100, 150, 400]}, "material": ["steel", "pvc"], "head": (0, 1)},
    {"cost": "min", "flow": "max"},
    constraints=["pressure"],
    epsilons=[0.2, 0.2],
    named=True,
)
