"""Synthetic snow, generation and prices, by the method of Hamilton, Characklis and Reed (2020).

Money is in $M, energy in GWh, snow water equivalent in inches and prices in $/MWh.
Months run from October to September.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr

from moeadiag.core.arrays import Floats

WARM_UP_YEARS = 4
MONTHS = 12
NORMALS_PER_YEAR = 2 + 2 * MONTHS
TRACE_YEARS_PER_BATCH = 50_000

SNOW_CORRELATION = 0.801657
FEBRUARY_SHAPE, FEBRUARY_SCALE, FEBRUARY_WEIGHT = 2.916700, 6.435461, 0.311963
APRIL_SHAPE, APRIL_SCALE, APRIL_WEIGHT = 5.169324, 5.753895, 0.688037

GENERATION_LAG_1, GENERATION_LAG_3, GENERATION_SHOCK = 0.540533, -0.120345, 0.831225
LEAST_GENERATION, MOST_GENERATION = 17.8061, 256.2723
PRICE_LAG_1, PRICE_SHOCK, PRICE_SHOCK_LAG_12 = 0.866299, 0.490068, -0.374019

DEMAND, RETAIL_RATE = 83.200417, 104.920348
IRRIGATION_SHARE, IRRIGATION_RATE = 0.482934, 36.070596
INDEX_LOG_SCALE, INDEX_YEAR_POWER, INDEX_SEPTEMBER_POWER = 2.002152, -0.296254, 0.738318
CONTRACT_NET_STRIKE, CONTRACT_CAP = 24.719525, 48.442270

_NONE = np.inf
(
    INTERCEPT,
    FEBRUARY_SLOPE,
    APRIL_SLOPE,
    PLATEAU,
    SPREAD,
    PLATEAU_SPREAD,
    LOG_PRICE_MEAN,
    LOG_PRICE_SPREAD,
    SURPLUS_SHARE,
) = np.transpose(
    [
        (83.7553, 0, 0, _NONE, 20.1484, 0, 3.763940, 0.152955, 0.000919),
        (59.2949, 0.918182, 0, _NONE, 26.6789, 0, 3.742366, 0.146273, -0.010430),
        (36.9722, 3.251067, 0, _NONE, 35.8442, 0, 3.777257, 0.237566, 0.024373),
        (43.0520, 3.639125, 0, _NONE, 31.5366, 0, 3.707985, 0.232462, 0.044795),
        (14.5668, 0, 3.941637, _NONE, 39.3528, 0, 3.709891, 0.351977, 0.076048),
        (48.6726, 0, 4.690728, 230.7734, 56.1553, 18.6997, 3.577542, 0.327171, 0.148102),
        (91.6642, 0, 3.773630, 226.3828, 33.7734, 11.5144, 3.600378, 0.316049, 0.173725),
        (126.7903, 0, 3.178675, 235.9341, 34.2934, 7.1575, 3.607615, 0.262379, 0.201540),
        (33.2904, 0, 6.045441, 232.7907, 33.2435, 10.2532, 3.688547, 0.176512, 0.169389),
        (45.5352, 0, 3.532148, _NONE, 32.8882, 0, 3.775537, 0.150281, 0.105282),
        (89.9441, 0, 0.815552, _NONE, 29.0710, 0, 3.766265, 0.095317, 0.049436),
        (93.6829, 0, 0, _NONE, 27.8700, 0, 3.761493, 0.108036, 0.016822),
    ]
)


class Scenarios(NamedTuple):
    """A row for each trace."""

    revenue: Floats
    payout: Floats
    """Of the snow contract, for each unit of slope, net of premiums."""
    price_index: Floats
    """Has one more column than the others, for year 0."""


class Weather(NamedTuple):
    """By trace and year, and for the last two by month too."""

    snow_index: Floats
    generation: Floats
    price: Floats


def generate(traces: int, years: int, seed: int) -> Scenarios:
    """Made in batches to bound memory. The stream is that of one large draw."""
    rng = np.random.default_rng(seed)
    batch = max(1, TRACE_YEARS_PER_BATCH // years)
    parts = []
    for start in range(0, traces, batch):
        shape = min(batch, traces - start), WARM_UP_YEARS + years, NORMALS_PER_YEAR
        parts.append(finances(weather(rng.standard_normal(shape))))
    return Scenarios(*map(np.concatenate, zip(*parts, strict=True)))


def weather(normals: Floats) -> Weather:
    """Years 0 to T, from normals by trace, year (warm-up included) and variate."""
    kept = slice(WARM_UP_YEARS - 1, None)
    first, second = normals[:, kept, 0], normals[:, kept, 1]
    mixed = SNOW_CORRELATION * first + np.sqrt(1 - SNOW_CORRELATION**2) * second
    february = FEBRUARY_SCALE * gammaincinv(FEBRUARY_SHAPE, ndtr(first))
    april = APRIL_SCALE * gammaincinv(APRIL_SHAPE, ndtr(mixed))

    residual = _generation_residuals(normals[:, :, 2 : 2 + MONTHS])[:, kept]
    trend = INTERCEPT + FEBRUARY_SLOPE * february[..., None] + APRIL_SLOPE * april[..., None]
    generation = np.minimum(trend, PLATEAU)
    generation += np.where(trend >= PLATEAU, PLATEAU_SPREAD, SPREAD) * residual

    anomaly = _price_anomalies(normals[:, :, 2 + MONTHS :])[:, kept]
    return Weather(
        snow_index=FEBRUARY_WEIGHT * february + APRIL_WEIGHT * april,
        generation=generation.clip(LEAST_GENERATION, MOST_GENERATION),
        price=np.exp(LOG_PRICE_MEAN + LOG_PRICE_SPREAD * anomaly),
    )


def finances(weather: Weather) -> Scenarios:
    surplus, price = weather.generation - DEMAND, weather.price
    irrigation = IRRIGATION_SHARE * np.maximum(surplus, 0) * (price >= IRRIGATION_RATE)
    monthly = RETAIL_RATE * DEMAND + IRRIGATION_RATE * irrigation + (surplus - irrigation) * price
    weighted_price = (price * SURPLUS_SHARE).sum(axis=2)
    return Scenarios(
        revenue=monthly[:, 1:].sum(axis=2) / 1000,
        payout=CONTRACT_NET_STRIKE - np.minimum(weather.snow_index[:, 1:], CONTRACT_CAP),
        price_index=np.exp(INDEX_LOG_SCALE)
        * weighted_price**INDEX_YEAR_POWER
        * price[..., -1] ** INDEX_SEPTEMBER_POWER,
    )


def _generation_residuals(normals: Floats) -> Floats:
    series = GENERATION_SHOCK * _by_month(normals)
    for month in range(1, len(series)):
        series[month] += GENERATION_LAG_1 * series[month - 1]
        if month >= 3:
            series[month] += GENERATION_LAG_3 * series[month - 3]
    return series.T.reshape(normals.shape)


def _price_anomalies(normals: Floats) -> Floats:
    shocks = PRICE_SHOCK * _by_month(normals)
    series = shocks.copy()
    series[MONTHS:] += PRICE_SHOCK_LAG_12 * shocks[:-MONTHS]
    for month in range(1, len(series)):
        series[month] += PRICE_LAG_1 * series[month - 1]
    return series.T.reshape(normals.shape)


def _by_month(normals: Floats) -> Floats:
    """A row for each month, running on across year ends."""
    return np.ascontiguousarray(normals.reshape(len(normals), -1).T)
