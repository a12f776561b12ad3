"""Whether a case's pipelines have Weymouth constants, which decides whether its pressures are checked."""

from pathlib import Path

from forebay.case.settings import Settings
from forebay.errors import InputError
from forebay.ingest.findings import Findings
from forebay.ingest.formats.sources import layer_folders, used_by
from forebay.ingest.tables.parts import find_tables
from forebay.ingest.tables.read import read_tables
from forebay.ingest.times.timeline import Timeline


def has_pipe_constants(folder: Path, settings: Settings) -> bool:
    """Return whether a pipeline or a change gives a constant, or a diameter from which one follows.

    Faults of the tables are left for the check of the case to report.
    """
    used = list(used_by(folder, [*settings.series.values(), *settings.profiles.values()]))
    try:
        layers = layer_folders(folder, settings)
        if not any("pipelines" in find_tables(layer, used, Findings()) for layer in layers):
            return False
        tables = read_tables(folder, settings, Timeline.of(settings), Findings())
    except InputError:
        return True
    pipes = tables["pipelines"]
    given = pipes.filled("weymouth_k") | pipes.filled("diameter_mm")
    return bool(given.any() or (tables["changes"]["column"] == "weymouth_k").any())
