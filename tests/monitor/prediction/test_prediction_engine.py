"""What the engine finds for any kind, against closed forms and brute force."""

import itertools
import math
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from emulator import predict
from monitor import prediction
from monitor.prediction import engine
from monitor.prediction.diagram import Diagram, TooLarge
from monitor.prediction.drrn import DrrnModel
from monitor.prediction.life import Life
from monitor.prediction.model import DOWN, UP, Exact
from monitor.prediction.monte_carlo import MonteCarlo, random_bits
from monitor.prediction.papers.table import Cell
from monitor.prediction.risks import Risks
from tests.helpers import scenario

HOUR = 3600
POOR = {"mttf": "9 h", "mttr": "1 h"}
LOOPBACK = {
    "ring": {"kind": "loopback-ring", "stations": 4},
    "components": {"processor": POOR | {"hard_share": 0.3}},
}


def ring(modules=3, kind="drrn", **components):
    return scenario(ring={"kind": kind, "modules": modules, "stations": 1}, components=components)


def level(model, failed):
    terms = model.service({name: DOWN if name in failed else UP for name in model.variables()})
    return -sum(terms) / len(terms)


@pytest.fixture
def no_diagram(monkeypatch):
    monkeypatch.setattr(engine, "NODES_MAX", 4)


def test_a_ring_whose_parts_never_fail_is_always_up():
    found = predict(ring())
    assert (found.availability, found.unavailability, found.mttf_s) == (1, 0, None)
    assert "No part can fail" in found.notes[0]


def test_a_tiny_availability_keeps_its_digits_too():
    found = predict(ring(40, "single-ring", concentrator={"availability": 0.1}))
    assert found.availability == pytest.approx(1e-40, rel=1e-9, abs=0)
    assert found.importance[0].birnbaum == pytest.approx(1e-39, rel=1e-9, abs=0)


def test_importance_is_the_service_with_a_part_up_less_that_with_it_down():
    parts = {"concentrator": POOR, "trunk": {"availability": 0.7}, "station": POOR, "lobe": POOR}
    found = predict(ring(2, **parts))
    for entry in found.importance:
        up, down = (predict(ring(2, **parts, **{entry.part: {"availability": a}})) for a in (1, 0))
        assert entry.birnbaum == pytest.approx(up.availability - down.availability, abs=1e-12)
    sizes = [round(abs(entry.birnbaum), 9) for entry in found.importance]
    assert len(sizes) == 18
    assert sizes == sorted(sizes, reverse=True)


def test_downtime_and_frequency_of_parts_in_series():
    found = predict(ring(3, "single-ring", concentrator=POOR))
    assert found.downtime_s_per_year == pytest.approx((1 - 0.9**3) * 8760 * HOUR)
    assert found.failures_per_s == pytest.approx(0.9**3 * 3 / (9 * HOUR))


def test_the_frequency_counts_hard_and_soft_faults():
    plain = {"kind": "loopback-ring", "stations": 4, "loopback": False}
    case = scenario(ring=plain, components={"p1a": POOR | {"hard_share": 0.3}, "p2b": POOR})
    states = [(set(), 0.9), ({"p2b"}, 0.1)]
    drops = sum(
        chance * share * (level(case.model, other) - level(case.model, other | {fault}))
        for other, chance in states
        for fault, share in (("p1a", 0.3), ("p1a:soft", 0.7))
    ) + sum(
        chance * (level(case.model, other) - level(case.model, other | {"p2b"}))
        for other, chance in ((set(), 0.9), ({"p1a"}, 0.03), ({"p1a:soft"}, 0.07))
    )
    assert predict(case).failures_per_s == pytest.approx(drops / (10 * HOUR))


def test_availability_alone_gives_no_ages_and_no_frequency():
    found = predict(ring(concentrator={"availability": 0.9}))
    assert (found.mttf_s, found.failures_per_s) == (None, None)


def test_mttf_alone_gives_ages_and_no_availability():
    case = ring(4, concentrator={"mttf": "10 h"})
    found = prediction.predict(case.model, case.lives, at_s=2 * HOUR)
    assert (found.availability, found.unavailability, found.published) == (None, None, [])
    assert found.reliability == pytest.approx((1 - (1 - math.exp(-0.2)) ** 2) ** 4)
    assert found.published_at[1].value == pytest.approx(found.reliability)
    assert len(found.importance) == 8


@pytest.mark.parametrize("shape", [0.1, 0.5, 1, 2, 10, 50])
@pytest.mark.parametrize("modules", [2, 12])
def test_mttf_of_weibull_pairs_in_series(shape, modules):
    """(2r - r^2)^n is a sum of powers of r, and r^k has the mean life mttf / k^(1/shape)."""
    found = predict(ring(modules, concentrator={"mttf": "1 h", "shape": shape}))
    expected = math.fsum(
        math.comb(modules, k) * 2 ** (modules - k) * (-1) ** k * (modules + k) ** (-1 / shape)
        for k in range(modules + 1)
    )
    assert found.mttf_s == pytest.approx(HOUR * expected, rel=1e-8, abs=0)


def test_mttf_with_lives_of_very_different_lengths():
    found = predict(ring(c1a={"mttf": "1 ms"}, c1b={"mttf": "1000 y"}))
    assert found.mttf_s == pytest.approx(1000 * 8760 * HOUR, rel=1e-9)


def test_a_ring_that_outlasts_its_failing_parts_has_no_mttf():
    found = predict(ring(c1a=POOR))
    assert (found.availability, found.mttf_s, found.cuts) == (1, None, None)
    assert "outlast" in found.notes[0]


def test_service_that_a_fault_restores_counts_in_the_reliability_but_not_in_the_mttf():
    """Down from the cut of s1's lobe until s1 dies; down for good once c1 dies."""
    life, r = {"mttf": "1 h"}, math.exp(-1)
    found = predict(ring(2, "single-ring", c1=life, s1=life, **{"s1-c1": life}), HOUR)
    assert found.reliability == pytest.approx(r * (1 - r * (1 - r)))
    assert found.mttf_s == pytest.approx(HOUR / 2)
    assert "can restore service" in found.notes[-1]


def test_the_mttf_of_a_dual_ring_ends_at_the_second_broken_hop_however_long_a_node_lasts():
    parts = {"node": {"mttf": "1e9 h"}, "fibre": {"mttf": "1 h"}}
    found = predict(scenario(ring={"kind": "dual-ring", "nodes": 6}, components=parts))
    assert found.mttf_s == pytest.approx(HOUR * (1 / 12 + 1 / 10), rel=1e-8)


def test_where_no_fault_restores_service_the_mttf_needs_no_note():
    assert predict(ring(concentrator=POOR, trunk=POOR, station=POOR)).notes == []


def test_mttf_with_a_steep_life_in_series_with_a_flat_one():
    parts = {"c1": {"mttf": "1 h", "shape": 50}, "c2": {"mttf": "1000 y", "shape": 0.1}}
    case = ring(2, "single-ring", **parts)
    ages = np.linspace(0, 1.2 * HOUR**0.1, 200_001) ** 10
    levels = np.exp(-sum((ages / life.scale_s) ** life.shape for life in case.lives.values()))
    assert predict(case).mttf_s == pytest.approx(np.trapezoid(levels, ages), rel=1e-8)


@pytest.mark.parametrize("classes", [("concentrator", "trunk"), ("station", "lobe")])
def test_the_cuts_are_the_minimal_ones_that_brute_force_finds(classes):
    case = ring(2, **dict.fromkeys(classes, POOR))
    minimal = []
    for size in range(1, 5):
        for failed in map(set, itertools.combinations(case.lives, size)):
            if not level(case.model, failed) and not any(cut <= failed for cut in minimal):
                minimal.append(failed)
    cuts = predict(case).cuts
    assert sorted(map(sorted, cuts.sets)) == sorted(map(sorted, minimal))
    assert cuts.smallest_size == 2
    assert cuts.smallest_count == sum(len(cut) == 2 for cut in minimal)


def test_the_list_of_cuts_is_bounded_but_their_count_is_not():
    cuts = predict(ring(200, concentrator={"availability": 0.99})).cuts
    assert (len(cuts.sets), cuts.smallest_count) == (50, 200)


def test_a_brief_prediction_has_the_same_availability_and_no_more():
    case = ring(concentrator=POOR)
    brief, full = (prediction.predict(case.model, case.lives, brief=b) for b in (True, False))
    assert brief == full.model_copy(update={"mttf_s": None, "cuts": None})


def test_a_kinds_own_method_goes_first_and_gives_the_mttf():
    class Series(DrrnModel):
        def exact(self, down):
            return Exact(down["c1a"])

    case = ring(concentrator=POOR)
    found = prediction.predict(Series(case.ring, case.wiring), case.lives)
    assert (found.availability, found.mttf_s) == pytest.approx((0.9, 9 * HOUR))


@pytest.mark.parametrize("nodes_max", [1, 100])
def test_a_diagram_stops_at_its_budget(nodes_max):
    case = ring(30, concentrator=POOR, trunk=POOR)
    with pytest.raises(TooLarge):
        Diagram(case.model, Risks(case.model, case.lives), nodes_max)


def test_a_diagram_deeper_than_the_callers_stack_is_solved():
    case = ring(5000, "single-ring", concentrator={"availability": 0.9999})
    before = threading.stack_size(2**17)
    try:
        with ThreadPoolExecutor() as small_stack:
            found = small_stack.submit(predict, case).result()
    finally:
        threading.stack_size(before)
    assert found.availability == pytest.approx(0.9999**5000)


def test_ctrl_c_stops_the_building_of_a_diagram(request):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))

    class Endless(DrrnModel):
        def service(self, up):
            for round_number in itertools.count():
                super().service(up)
                if round_number == 1000:
                    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    case, before = ring(concentrator=POOR), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        prediction.predict(Endless(case.ring, case.wiring), case.lives)
    assert set(threading.enumerate()) <= before


def test_past_the_budget_monte_carlo_takes_over_and_says_so(request):
    case = ring(concentrator=POOR, trunk=POOR)
    exact = prediction.predict(case.model, case.lives, HOUR)
    request.getfixturevalue("no_diagram")
    found = prediction.predict(case.model, case.lives, HOUR)
    assert (found.method, found.cuts, found.failures_per_s) == ("monte-carlo", None, None)
    for truth, (low, high) in (
        (exact.availability, found.interval),
        (exact.reliability, found.reliability_interval),
        (exact.mttf_s, found.mttf_interval_s),
    ):
        assert 0 < high - low < 0.005 * truth
        assert abs(truth - (low + high) / 2) < high - low  # four standard errors
    importance = {entry.part: entry.birnbaum for entry in exact.importance}
    assert {e.part: e.birnbaum for e in found.importance} == pytest.approx(importance, abs=0.004)


def test_monte_carlo_that_sees_no_failure_does_not_claim_certainty(no_diagram):
    found = predict(ring(concentrator={"availability": 0.999999}))
    assert found.interval[0] < 1 - 3e-12 < found.interval[1]
    assert found.importance == []


@pytest.mark.parametrize("tables", [{"components": {"concentrator": POOR}}, LOOPBACK])
def test_the_monte_carlo_interval_holds_the_exact_value_19_times_in_20(tables):
    case = scenario(**tables)
    risks = Risks(case.model, case.lives)
    down = risks.in_the_long_run()
    truth = Diagram(case.model, risks).solve(down).service
    estimates = [MonteCarlo(case.model, risks, 2048, seed).solve(down) for seed in range(400)]
    held = sum(found.interval[0] <= truth <= found.interval[1] for found in estimates)
    assert 0.92 < held / 400 < 0.98


@pytest.mark.parametrize("samples", [2**12, 2**18])
def test_monte_carlo_gives_each_part_its_own_chance_at_each_age(samples):
    case = ring(2, "single-ring", c1={"mttf": "1 h"}, c2={"mttf": "3 h"})
    hours = np.array([0.1, 0.5, 2])
    sampler = MonteCarlo(case.model, Risks(case.model, case.lives), samples)
    levels, variances = sampler.survival(hours * HOUR)
    assert all(abs(levels - np.exp(-hours * 4 / 3)) < 4 * np.sqrt(variances))


def test_a_share_has_a_chance_for_each_device_by_every_method():
    case = scenario(**LOOPBACK)
    found, risks = predict(case), Risks(case.model, case.lives)
    chances = [term.chance for term in found.terms]
    assert [term.device for term in found.terms] == ["t1", "t3"]
    assert found.reached == pytest.approx(sum(chances))
    for method, tolerance in (Diagram, 1e-12), (MonteCarlo, 1e-3):
        solved = method(case.model, risks).solve(risks.in_the_long_run())
        assert solved.terms == pytest.approx(chances, abs=tolerance)


@pytest.mark.parametrize("chance", [0, 1e-5, 0.03, 0.04, 0.5, 0.7, 0.9999, 1])
def test_random_bits_are_set_with_their_chance(chance):
    bits = 64 * 200_000
    ones = np.bitwise_count(random_bits(np.random.default_rng(1), chance, bits // 64)).sum()
    assert abs(ones - bits * chance) <= 4 * math.sqrt(bits * chance * (1 - chance))


def test_a_steep_life_has_surely_failed_at_a_great_age():
    assert Life(None, mttf_s=1e-9, shape=50).failed_by(1e15) == 1


@pytest.mark.parametrize(
    ("printed", "computed", "agreement"),
    [
        ("0.9995", 0.999505, "yes"),
        ("0.0000", 4e-5, "yes"),
        ("8.862e-7", 8.86227e-7, "yes"),
        ("23468", 23468.77, "last-digit"),
        ("312630", 312634.7, "no"),
        ("<0", -1e-9, "yes"),
        (">0", 0, "no"),
        ("7 or 8", "7 or 8", "yes"),
        ("", 1, "not-printed"),
    ],
)
def test_agreement_goes_by_the_printed_digits(printed, computed, agreement):
    assert Cell("", "", printed, computed).agreement == agreement
