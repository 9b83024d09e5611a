"""What a conformance run found, as JSON (format 1) and as JUnit XML."""

from typing import Literal
from xml.etree import ElementTree

from pydantic import BaseModel, ConfigDict

Outcome = Literal["passed", "failed", "skipped"]


class Result(BaseModel):
    model_config = ConfigDict(frozen=True)

    script: str
    title: str
    rules: list[str]
    """Those that the script tests or, if it failed, those of the step that did."""
    outcome: Outcome
    detail: str = ""
    attempts: int = 0
    wall_s: float = 0


class Conformance(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    role: str
    complete: bool
    """False if the run was cut short, as by Ctrl-C."""
    passed: int
    failed: int
    skipped: int
    broken_rules: list[str]
    results: list[Result]


def tally(role: str, results: list[Result], complete: bool = True) -> Conformance:
    outcomes = [result.outcome for result in results]
    broken = {rule for result in results if result.outcome == "failed" for rule in result.rules}
    return Conformance(
        role=role,
        complete=complete,
        passed=outcomes.count("passed"),
        failed=outcomes.count("failed"),
        skipped=outcomes.count("skipped"),
        broken_rules=sorted(broken),
        results=results,
    )


def junit(found: Conformance) -> bytes:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=f"ringlab conform {found.role}",
        tests=str(len(found.results)),
        failures=str(found.failed),
        errors="0",
        skipped=str(found.skipped),
        time=f"{sum(result.wall_s for result in found.results):.3f}",
    )
    for result in found.results:
        name, time = printable(result.script), f"{result.wall_s:.3f}"
        case = ElementTree.SubElement(suite, "testcase", classname=found.role, name=name, time=time)
        detail = printable(result.detail)
        if result.outcome == "failed":
            message = printable(f"{' '.join(result.rules)}: {result.title}")
            ElementTree.SubElement(case, "failure", message=message).text = detail
        elif result.outcome == "skipped":
            ElementTree.SubElement(case, "skipped", message=detail)
        elif detail:
            ElementTree.SubElement(case, "system-out").text = detail
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def printable(text: str) -> str:
    """Control characters would steer a terminal, and XML cannot hold them."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
