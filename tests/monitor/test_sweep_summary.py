"""The runs of one point, pooled."""

import random

import pytest

from monitor.statistics import interval_of
from monitor.sweep_summary import Measured, pool

DOWN = 0.01


def run_of(measured, outages, interval, verdict="inconclusive", predicted=1 - DOWN):
    figures = dict.fromkeys(Measured.model_fields, 0) | {"runs": 1, "duration_s": 100}
    figures |= {"measured": measured, "predicted": predicted, "structural_outages": outages}
    return Measured(**figures | {"interval": interval, "verdict": verdict})


def drawn_run(draws, outages, down=DOWN):
    """Outages come as a Poisson process, so many on average, and last an exponential time."""
    batches, count, now = [0.0] * 8, 0, 0.0
    while (now := now + draws.expovariate(outages)) < 1:
        batches[int(8 * now)] += 8 * draws.expovariate(outages / down)
        count += 1
    mean = sum(batches) / 8
    return run_of(1 - mean, count, interval_of(batches, mean) or (0, 1))


@pytest.mark.parametrize(("seeds", "outages"), [(2, 40), (5, 8), (8, 20), (40, 1)])
def test_the_pooled_interval_holds_the_true_value_19_times_in_20(seeds, outages):
    draws = random.Random(0)
    pooled = [pool([drawn_run(draws, outages) for _ in range(seeds)]) for _ in range(300)]
    verdicts = [point.verdict for point in pooled]
    assert "inconclusive" not in verdicts
    assert 0.9 <= verdicts.count("agrees") / 300 <= 0.99


def test_short_runs_together_show_a_difference_that_none_shows_alone():
    draws = random.Random(0)
    pooled = pool([drawn_run(draws, 4, down=2 * DOWN) for _ in range(40)])
    assert (pooled.verdict, pooled.runs, pooled.duration_s) == ("differs", 40, 4000)


def test_few_outages_in_all_are_inconclusive():
    pooled = pool([run_of(1, 0, (0, 1)), run_of(0.5, 3, (0.4, 0.6))])
    assert (pooled.measured, pooled.verdict) == (0.75, "inconclusive")


def test_runs_without_random_faults_have_an_interval_over_seeds_but_no_verdict():
    pooled = pool([run_of(measured, 0, None, None, None) for measured in (0.59, 0.6, 0.61)])
    assert pooled.interval == pytest.approx((0.575, 0.625), abs=0.001)  # 4.3 * 0.01 / sqrt(3)
    assert pooled.verdict is None
