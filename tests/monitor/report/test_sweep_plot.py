"""What a sweep's plot shows, read back from the figure."""

import pytest

from monitor.report.sweep_plot import draw
from monitor.sweep_summary import Measured, Point, Predicted, SweepSummary


def summary_of(points, keys=("size",), plot="unavailability"):
    counts = {"seed": 1, "seeds": 1, "runs": len(points), "runs_planned": len(points)}
    only = points[0].pooled is None
    return SweepSummary(
        complete=True, predict_only=only, keys=keys, plot=plot, points=points, **counts
    )


def predicted(down, *values):
    figures = {"availability": 1 - down, "unavailability": down, "method": "exact"}
    return Point(
        values=values, prediction=Predicted(**dict.fromkeys(Predicted.model_fields) | figures)
    )


def test_each_case_is_a_curve_in_the_order_of_its_numbers():
    points = [predicted(int(n) * q, n, c) for n in "42" for c, q in (("a", 1e-12), ("b", 1e-3))]
    (axes,) = draw(summary_of(points, ("size", "case"))).axes
    assert [bars.lines[0].get_xydata().tolist() for bars in axes.containers] == [
        [[2, 2e-12], [4, 4e-12]],
        [[2, 2e-3], [4, 4e-3]],
    ]
    assert [text.get_text() for text in axes.get_legend().texts] == ["a", "b"]
    assert axes.get_yscale() == "log"


@pytest.mark.parametrize(
    ("values", "scale", "labels"),
    [
        (["1 d", "8 h", "1 min"], "linear", ["1 min", "8 h", "1 d"]),
        (["1", "10", "100"], "log", ["1", "10", "100"]),
        (["0.9", "0.99", "0.9999"], "logit", ["0.9", "0.99", "0.9999"]),
        (["paper", "hardened"], "linear", ["paper", "hardened"]),
    ],
)
def test_the_axis_suits_the_values(values, scale, labels):
    (axes,) = draw(summary_of([predicted(0.1, value) for value in values])).axes
    assert axes.get_xscale() == scale
    assert [text.get_text() for text in axes.get_xticklabels()] == labels


def test_a_peak_is_named():
    points = [predicted(down, size) for size, down in (("1", 0.3), ("2", 0.1), ("3", 0.2))]
    (axes,) = draw(summary_of(points, plot="availability")).axes
    assert [text.get_text() for text in axes.texts] == ["highest at 2"]


def test_a_peak_is_shared_with_estimates_that_cannot_be_told_from_it():
    points = [predicted(down, str(x)) for x, down in enumerate([0.3, 0.11, 0.1, 0.2])]
    points[1].prediction.interval = (0.87, 0.91)
    (axes,) = draw(summary_of(points, plot="availability")).axes
    assert [text.get_text() for text in axes.texts] == ["highest at 1, 2"]


def test_a_measurement_stands_against_its_prediction_with_its_interval():
    figures = {"measured": 0.8, "predicted": 0.9, "interval": (0.75, 0.82), "verdict": "differs"}
    pooled = Measured(**dict.fromkeys(Measured.model_fields, 0) | figures)
    _, against = draw(summary_of([Point(values=["2"], pooled=pooled)])).axes
    dot, _, (bar,) = against.containers[0].lines
    assert dot.get_xydata()[0] == pytest.approx([0.1, 0.2])
    assert bar.get_segments()[0][:, 1] == pytest.approx([0.18, 0.25])
