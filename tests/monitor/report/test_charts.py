import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import events as ev
from monitor.report.web import charts
from monitor.report.web.history import History, Spell
from monitor.report.web.trend import SAMPLES_MAX, Trend
from monitor.summary import Availability
from nodes.units import SECOND, YEAR


def fault(t_ns, action, target):
    return ev.Fault(t_ns=t_ns, action=action, target=target)


def test_history_joins_overlapping_faults_and_ends_those_that_stand():
    events = [
        ev.Service(t_ns=0, level=1),
        fault(10, "kill", "a"),
        ev.Service(t_ns=9, level=0.5),
        fault(20, "freeze", "a"),
        fault(25, "cut", "b"),
        ev.Service(t_ns=24, level=0),
        fault(30, "revive", "a"),
        fault(40, "thaw", "a"),
        ev.Service(t_ns=45, level=1),
        fault(101, "mend", "b"),
    ]
    history = History(events, end_ns=100)
    assert history.faulty == {"a": [Spell(10, 40)], "b": [Spell(25, 100)]}
    assert history.outages == [Spell(9, 45, 1)]
    assert history.faulty_in(history.outages[0]) == ["a", "b"]
    assert history.most_broken() == Spell(25, 40)
    assert [event.t_ns for event in history.story] == [9, 10, 20, 24, 25, 30, 40, 45]


def test_a_nanosecond_shows_in_a_century():
    shares = charts.slices([Spell(50 * YEAR, 50 * YEAR + 1)], 100 * YEAR)
    assert charts.skyline(shares, peak=1, least=5) == "M0,100V100h250V95h1V100h249V100z"


@pytest.mark.parametrize(
    ("end_ns", "labels"),
    [
        (7 * SECOND, "0 s,2 s,4 s,6 s"),
        (120 * SECOND, "0 s,50 s,100 s"),
        (YEAR, "0 d,100 d,200 d,300 d"),
        (1, "0 ns,1 ns"),
    ],
)
def test_time_ticks_are_whole_numbers_of_one_unit(end_ns, labels):
    assert [tick.label for tick in charts.time_ticks(end_ns)] == labels.split(",")


@given(st.lists(st.floats(0, 1) | st.floats(0.999999, 1), min_size=1, max_size=5))
def test_a_scale_holds_its_values_with_a_few_distinct_ticks(values):
    scale = charts.Scale(values)
    assert all(0 <= scale.at(value) <= 100 for value in values)
    assert 2 <= len({tick.label for tick in scale.ticks}) == len(scale.ticks) <= 6


def test_a_long_histogram_is_joined_by_decades():
    counts = [(factor * 10.0**power, 1) for power in (-3, -2, -1) for factor in (2, 5, 10)]
    assert [bar[:2] for bar in charts.histogram(counts)] == [
        ("up to 10 ms", "3"),
        ("up to 100 ms", "3"),
        ("up to 1 s", "3"),
    ]


def test_a_trend_stays_small_and_ends_at_the_latest_figure():
    trend = Trend()
    for second in range(1, 10_001):
        trend.add(second * SECOND, Availability(measured=second / 10_000, structural=1))
    points = trend.chart().measured.split()
    assert SAMPLES_MAX / 2 <= len(points) <= SAMPLES_MAX + 1
    assert points[-1] == "100.00,0.0"
