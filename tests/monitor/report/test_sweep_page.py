import pytest

from monitor.report.html import sweep_report
from monitor.sweep_summary import Measured, Point, SweepSummary


@pytest.mark.parametrize(
    ("verdicts", "sentence"),
    [
        (["agrees"], "Measurement agrees with prediction at the one point."),
        (["inconclusive"] * 2, "Measurement is inconclusive at all 2 points."),
        (
            ["differs", "agrees", "agrees"],
            "Of 3 points, measurement agrees with prediction at 2, "
            "and differs from prediction at 1.",
        ),
        ([None, None], "Over 2 points, the measured availability is 50.00%."),
        ([], "The sweep has no figure to show."),
    ],
)
def test_the_verdict_sums_up_the_points(verdicts, sentence):
    figures = dict.fromkeys(Measured.model_fields, 1) | {"measured": 0.5, "interval": None}
    points = [Point(values=["1"], pooled=figures | {"verdict": verdict}) for verdict in verdicts]
    summary = SweepSummary(
        complete=True, predict_only=False, keys=["size"], seed=1, seeds=1, runs=len(points),
        runs_planned=len(points), plot="availability", points=points,
    )  # fmt: skip
    assert f">{sentence}<" in sweep_report(summary, None)
