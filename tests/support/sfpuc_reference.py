"""The SFPUC model in plain NumPy: the readable reference for the compiled simulator."""

import numpy as np


def simulate(x, scenarios, variant="thesis", discount=0.96, fund_growth=1.0, fixed_cost=0.0):
    """Adjusted revenue, minimum revenue, complexity and reserve of one policy."""
    revenue, payout, price_index = scenarios
    traces, years = revenue.shape
    centres = x[:12].reshape(4, 3)
    radii = np.maximum(x[12:24], 1e-13).reshape(4, 3)
    hedge_weights, revenue_weights = (w / w.sum() if w.sum() else w for w in (x[24:28], x[28:32]))
    hedge_shift, revenue_shift, threshold, ceiling = x[32:]

    def scaled_fund(fund):
        return (fund + 150) / 300

    def hedge_level(fund, last_price):
        if variant == "published":
            inputs = np.column_stack([scaled_fund(fund), last_price / 350])
            distance = ((inputs - centres[3, :2]) ** 2 / radii[3, :2]).sum(axis=1)
            return hedge_shift + hedge_weights[3] * np.exp(-distance)
        distance = ((scaled_fund(fund)[:, None] - centres[:, 0]) / radii[:, 0]) ** 2
        return hedge_shift + np.exp(-distance) @ hedge_weights

    def revenue_level(fund, price, cash):
        if variant == "published":
            return revenue_shift
        inputs = np.column_stack([scaled_fund(fund), price / 350, (cash + 250) / 500])
        distance = (((inputs[:, None] - centres) / radii) ** 2).sum(axis=2)
        return revenue_shift + np.exp(-distance) @ revenue_weights

    funds = np.zeros((years + 1, traces))
    adjusted, slopes = np.zeros((2, years, traces))
    for t in range(years):
        level = np.minimum(hedge_level(funds[t], price_index[:, t]), 1)
        slopes[t] = np.where(level >= threshold, 4 * level, 0)
        cash = revenue[:, t] - fixed_cost + slopes[t] * payout[:, t]
        grown = fund_growth * funds[t]
        available = cash + grown
        target = 250 * (2 * revenue_level(grown, price_index[:, t + 1], cash) - 1)
        limits = np.minimum(target, available), np.minimum(cash, 0), available - 150 * ceiling
        adjusted[t] = np.maximum.reduce(limits)
        funds[t + 1] = available - adjusted[t]

    factors = discount ** np.arange(1, years + 1)
    worth = factors @ adjusted + discount ** (years + 1) * fund_growth * funds[-1]
    by_trace = worth / factors.sum(), adjusted.min(0), (slopes > 1e-13).any(0), funds.max(0)
    return np.mean(by_trace, axis=1)
