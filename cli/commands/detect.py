"""`scancp detect`."""

from argparse import Namespace
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from scancp._errors import InputError
from scancp._reading.intake import sources_of
from scancp._result import Result
from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.gate import Gate
from scancp_pipeline.cli.printing import print_result
from scancp_pipeline.cli.waiting import counted, showing_time, telling_of_compiling
from scancp_pipeline.flows.detect import Detection, read_inputs
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.time_column import join_tables
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.output.findings import Findings


def main(arguments: Namespace) -> int:
    analysis = configure(Analysis, arguments)
    page = checked_page(arguments.plot) if arguments.plot else None
    with showing_time(), telling_of_compiling():
        sources = sources_of(analysis.inputs, analysis.read)
        analysis = analysis.for_sources(sources)
        gate = Gate(analysis)
        detection = Detection(analysis, read_inputs(analysis, sources))
        terminal.info(detection.intake.summary())
        results = map(gate.note, counted(detection.results(), detection.series_count))
        if page:
            changes = _plot(detection, results, analysis, page)
        else:
            changes = join_tables((result.to_frame() for result in results), detection.time_type)
            changes = detection.labelled(changes)
    status = print_result(changes, detection.intake.rejected, as_json=arguments.json)
    return gate.verdict(status, detection.labelled, detection.intake.series_labels)


def checked_page(name: str) -> Path:
    page = Path(name).expanduser()
    if page.suffix.lower() not in (".html", ".htm"):  # Or a slip could overwrite the input.
        raise InputError(f"--plot writes a web page, so its file must end in .html, unlike {name}.")
    if not page.parent.is_dir():
        raise InputError(f"Cannot write {name}: there is no folder {page.parent}. Create it first.")
    return page


def _plot(detection: Detection, results: Iterable[Result], analysis: Analysis, page: Path) -> pd.DataFrame:
    from scancp._plots.report import points_per_series
    from scancp_pipeline.tasks.output.report import report_page

    parts = [Findings.of(result).pictured(points_per_series(detection.series_count)) for result in results]
    findings = Findings.joined(parts, detection.time_type)
    findings.tables["changepoints"] = detection.labelled(findings.tables["changepoints"])
    intake = detection.intake
    page.write_bytes(report_page(analysis, intake, findings, intake.rejected, made=datetime.now(UTC)))
    terminal.info("Report: %s", page)
    return findings.tables["changepoints"]
