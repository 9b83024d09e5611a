"""What the report and the dashboard share: the ring's drawing, the charts and the templates."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.report import words


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        span=words.span, percent=words.percent, counted=words.counted, commas="{:,}".format
    )
    return environment


def render(template: str, **values: Any) -> str:
    """Every value is escaped, so a user's text stays text."""
    return _environment().get_template(template).render(values)
