"""Render the report as HTML and as PDF, and write its data as a workbook and as CSV files."""

from collections.abc import Iterable
from pathlib import Path

from forebay.analysis.results import read_results
from forebay.analysis.summary import Summary
from forebay.case.case import Case
from forebay.case.report import TEMPLATE_NAMES
from forebay.case.settings import Settings
from forebay.job.unchanged import read_unchanged
from forebay.report.compose import compose
from forebay.report.render.export import DATA_FOLDER
from forebay.report.render.pages import Branding
from forebay.report.render.publish import publish
from forebay.report.text.language import speaking
from forebay.step import Step, run_step


def main(step: Step) -> Iterable[Path]:
    results = read_results(
        step.input["case"].parent,
        Case.load(step.input["case"]),
        Settings.model_validate(step.settings["settings"]),
        Summary.model_validate_json(step.input["summary"].read_bytes()),
        step.settings["digests"],
    )
    language = results.settings.report.language
    own = {name: path for name, path in step.input.items() if name in ("logo", *TEMPLATE_NAMES)}
    branding = Branding(results.settings.report.organisation or "", own)
    with speaking(language):
        document, files = compose(results), (step.output["html"], step.output["pdf"], step.output["xlsx"])
        read_unchanged(lambda: publish(document, *files, branding), lambda: own, step.settings.get("own", {}))
    return step.output["xlsx"].with_name(DATA_FOLDER).glob("*.csv")


if __name__ == "__main__":
    run_step(main)
