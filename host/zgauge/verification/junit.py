"""Verdicts as JUnit XML, which CI systems display."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from zgauge.files.writing import PathLike, atomic_path
from zgauge.verification.checks import Verdict

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(verdicts: Sequence[Verdict], suite_name: str, path: PathLike) -> None:
    errors = sum(verdict.error is not None for verdict in verdicts)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=suite_name,
        tests=str(len(verdicts)),
        failures=str(sum(not verdict.passed for verdict in verdicts) - errors),
        errors=str(errors),
        time=f"{sum(verdict.seconds for verdict in verdicts):.3f}",
    )
    for verdict in verdicts:
        name, detail = (_NOT_XML.sub("?", text) for text in (verdict.name, verdict.detail))
        case = ElementTree.SubElement(
            suite, "testcase", classname=suite_name, name=name, time=f"{verdict.seconds:.3f}"
        )
        if verdict.passed:
            ElementTree.SubElement(case, "system-out").text = detail
        else:
            ElementTree.SubElement(case, "error" if verdict.error else "failure", message=detail)
    ElementTree.indent(root)
    with atomic_path(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
