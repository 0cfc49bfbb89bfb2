import moeadiag


def pond(x):
    gates, release = x
    if release > 0.9:
        raise ValueError("dry year")
    return (gates + release**2, gates * release), [gates * release - 3]


problem = moeadiag.Problem.from_function(
    pond,
    [moeadiag.Variable("gates", 1, 5, integer=True), moeadiag.Variable("release", 0, 1)],
    {"cost": "min", "supply": "max"},
    constraints=["room"],
    epsilons=[0.1, 0.1],
)
