"""The papers' tables, recomputed."""

from importlib import import_module

from monitor.prediction.papers.table import Paper

NAMES = ("malinowski", "ebihara", "qian", "nguyen", "peha")


def paper(name: str) -> Paper:
    found: Paper = import_module(f"{__name__}.{name}").PAPER
    return found
