"""Size the eight pipes of a water network, for least cost and most resilience.

    moeadiag solve examples/two_loop.py:problem

The two-loop network is that of Alperovits and Shamir (1977). The cheapest known design costs
$419,000.
"""

import numpy as np

import moeadiag

# Dollars a metre, by diameter in inches.
PRICES = {1: 2, 2: 5, 3: 8, 4: 11, 6: 16, 8: 23, 10: 32, 12: 50, 14: 60, 16: 90, 18: 130, 20: 170}
PRICES |= {22: 300, 24: 550}
PIPES = [(1, 2), (2, 3), (2, 4), (4, 5), (4, 6), (6, 7), (3, 5), (5, 7)]
LENGTH, ROUGHNESS = 1000.0, 130.0  # m, and Hazen-Williams C
# Node 1 is the reservoir. Nodes 2 to 7 need 30 m of pressure.
SOURCE_HEAD = 210.0
LEAST_HEADS = np.array([150.0, 160, 155, 150, 165, 160]) + 30
DEMANDS = np.array([100.0, 100, 120, 270, 330, 200])  # m³/h
# A row for each pipe: 1 at the node where it starts, and -1 where it ends.
LINKS = np.array([[(node == a) - (node == b) for node in range(1, 8)] for a, b in PIPES], float)

FOOT, CUBIC_FOOT_A_SECOND = 0.3048, 101.94  # in m and m³/h
EXPONENT, MOST_PASSES = 1.852, 40


def hydraulics(links, lengths, diameters, roughness, demands, source_head):
    """Junction heads and pipe flows, in feet and seconds, by Todini and Pilati's gradient method.

    The first column of `links` is the reservoir's. The constants are those of EPANET 2.
    """
    friction = 4.727 * lengths / (roughness**EXPONENT * diameters**4.871)
    junctions, fed = links[:, 1:].copy(), links[:, 0] * source_head
    flows = np.pi * diameters**2 / 4
    for _ in range(MOST_PASSES):
        gradients = EXPONENT * friction * np.abs(flows) ** (EXPONENT - 1)
        ease = 1 / np.where(friction * np.abs(flows) < 1e-7, 1e-7, gradients)
        carried = flows * (1 - 1 / EXPONENT) + ease * fed
        heads = np.linalg.solve((junctions.T * ease) @ junctions, -demands - carried @ junctions)
        before, flows = flows, carried + ease * (junctions @ heads)
        if np.abs(flows - before).sum() <= 0.001 * np.abs(flows).sum():
            return heads, flows
    raise ArithmeticError("the flows did not converge")


def resilience(links, diameters, heads, least_heads, demands, source_head):
    """Prasad and Park's (2004): spare head, worth more where the pipes at a node are alike."""
    meeting = np.abs(links[:, 1:].T) * diameters
    widest = np.array([row.max() for row in meeting])
    uniformity = meeting.sum(axis=1) / (meeting > 0).sum(axis=1) / widest
    spare = (uniformity * demands * (heads - least_heads)).sum()
    return spare / (demands * (source_head - least_heads)).sum()


def two_loop(**pipes):
    inches = np.array(list(pipes.values()))
    flows_drawn = DEMANDS / CUBIC_FOOT_A_SECOND
    feet, _ = hydraulics(
        LINKS, LENGTH / FOOT, inches / 12, ROUGHNESS, flows_drawn, SOURCE_HEAD / FOOT
    )
    heads = feet * FOOT
    cost = LENGTH * sum(PRICES[size] for size in pipes.values()) / 1e6
    spare = resilience(LINKS, inches, heads, LEAST_HEADS, DEMANDS, SOURCE_HEAD)
    return (cost, spare), [np.maximum(LEAST_HEADS - heads, 0).sum()]


problem = moeadiag.Problem.from_function(
    two_loop,
    {"pipe": {"choices": list(PRICES), "count": len(PIPES), "unit": "in"}},
    [
        moeadiag.Objective("cost", "min", "$M", 0.01),
        moeadiag.Objective("resilience", "max", "", 0.001),
    ],
    constraints=["head_shortfall"],
    named=True,
)

if __name__ == "__main__":
    print(moeadiag.solve(problem, "adaptive", 10_000).to_frame())
