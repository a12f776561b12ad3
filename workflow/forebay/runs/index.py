"""The job that writes the index page of a case's months, and when it is due."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from forebay.files import write_text
from forebay.job.record import JobRecord
from forebay.runs.digests import code_digest, value_digest
from forebay.runs.layout import SCRIPTS
from forebay.runs.months import STATE, Origin, is_finished, month_folders, read_summary

_SCRIPT = SCRIPTS / "index.py"


@dataclass(frozen=True)
class Index:
    """`folder` is `results/<case>`. Months may come and go by hand, so the page follows what lies there."""

    folder: Path

    @property
    def page(self) -> Path:
        return self.folder / "index.html"

    @property
    def log(self) -> Path:
        return self.folder / STATE / "index.log"

    @property
    def record_file(self) -> Path:
        return self.folder / STATE / "index.json"

    @property
    def benchmark(self) -> Path:
        return self.folder / STATE / "index.tsv"

    @property
    def arguments(self) -> list[str]:
        files = [f"--record={self.record_file}", f"--log={self.log}"]
        return ["--output", f"index={self.page}", "--label=index", *files]

    def digest(self) -> str:
        """Return a digest of all that the page is made from."""
        months = [
            (it.name, read_summary(it), asdict(Origin.load(it)), is_finished(it), sorted(_reports(it)))
            for it in month_folders(self.folder)
        ]
        return value_digest([code_digest(_SCRIPT), months])

    def record(self, digest: str) -> None:
        write_text(self.folder / STATE / "indexed", digest)

    def is_current(self) -> bool:
        record = JobRecord.load(self.record_file)
        with suppress(OSError):
            return (
                self.page.is_file()
                and not (record and record.altered(self.record_file))
                and (self.folder / STATE / "indexed").read_bytes() == self.digest().encode()
            )
        return False


def _reports(month: Path) -> list[str]:
    return [path.name for path in month.glob("report.*")]
