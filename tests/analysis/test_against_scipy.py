import numpy as np
import pytest
from scipy import stats

from moeadiag.analysis.diagnostics import intervals
from moeadiag.analysis.diagnostics.rank_tests import kruskal_wallis, mann_whitney

SIZES = [(1, 1), (1, 5), (2, 2), (3, 4), (8, 8), (8, 9), (9, 9), (40, 5), (8, 300), (50, 100)]


def groups(sizes, shift, tied):
    rng = np.random.default_rng(sum(sizes))
    drawn = [rng.normal(place * shift, 1, size) for place, size in enumerate(sizes)]
    return (
        [np.append(each[1:].round(), place) for place, each in enumerate(drawn)] if tied else drawn
    )


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("sizes", SIZES)
def test_mann_whitney(sizes, tied):
    for shift in (-20, -1, 0, 0.3, 2):
        pair = groups(sizes, shift, tied)
        assert mann_whitney(*pair) == pytest.approx(stats.mannwhitneyu(*pair), rel=1e-9, abs=0)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("sizes", [*SIZES, (1, 2, 3), (12,) * 5, (100, 3, 50, 7)])
def test_kruskal_wallis(sizes, tied):
    for shift in (-20, 0, 0.3):
        each = groups(sizes, shift, tied)
        assert kruskal_wallis(each) == pytest.approx(stats.kruskal(*each), rel=1e-9)


@pytest.mark.parametrize("statistic", [np.mean, np.median])
@pytest.mark.parametrize("count", [3, 7, 100])
def test_the_bootstrap(count, statistic):
    units = np.random.default_rng(count).lognormal(size=count)
    options = {"n_resamples": 2000, "batch": 500, "method": "percentile"}
    theirs = stats.bootstrap((units,), statistic, rng=np.random.default_rng(0), **options)
    assert intervals.bootstrap(units, statistic)[1:] == pytest.approx(theirs.confidence_interval)


@pytest.mark.parametrize("share", [0, 1])
@pytest.mark.parametrize("count", [3, 50])
def test_the_interval_of_all_or_none(count, share):
    theirs = stats.binomtest(share * count, count).proportion_ci()
    assert intervals.share_interval(np.full(count, float(share))) == pytest.approx((share, *theirs))


@pytest.mark.parametrize("sizes", [(2, 2), (3, 40), (50, 100)])
def test_welchs_interval(sizes):
    pair = groups(sizes, 1, tied=False)
    theirs = stats.ttest_ind(*pair, equal_var=False).confidence_interval(0.96)
    assert intervals.difference(*pair, risk=0.02)[1:] == pytest.approx(theirs)
