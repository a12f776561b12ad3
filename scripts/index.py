"""Write the index page of all the months of a case."""

from forebay.analysis.trends import read_month
from forebay.files import write_text
from forebay.report.index import index_page
from forebay.report.text.language import speaking
from forebay.runs.index import Index
from forebay.runs.months import Origin, is_finished, month_folders
from forebay.step import Step, run_step


def main(step: Step) -> None:
    index = Index(step.output["index"].parent)
    digest = index.digest()
    origins = {folder: Origin.load(folder) for folder in month_folders(index.folder)}
    months = [read_month(folder, it.lead_study, is_finished(folder)) for folder, it in origins.items()]
    newest = next((it for it in reversed(origins.values()) if it.case), Origin())
    with speaking(newest.language):
        write_text(index.page, index_page(index.folder.resolve().name, months, newest.caveats))
    index.record(digest)


if __name__ == "__main__":
    run_step(main)
