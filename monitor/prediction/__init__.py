"""What the mathematics promises for a ring."""

from monitor.prediction.engine import predict
from monitor.prediction.result import Prediction

__all__ = ["Prediction", "predict"]
