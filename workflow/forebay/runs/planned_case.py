"""What the rules can know of a case before any job has run: its keys, and the digests of its files."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from forebay.case.settings import Settings
from forebay.files import file_digest
from forebay.ingest.checks.report_files import report_files
from forebay.ingest.formats.sources import by_name, candidates, layer_folders, profile_files, source_files
from forebay.job.unchanged import read_unchanged
from forebay.runs.digests import code_digest, value_digest
from forebay.runs.layout import SCRIPTS
from forebay.runs.previous import Previous


@dataclass(frozen=True)
class PlannedCase:
    """Each file is hashed once. Where a method takes a study, an empty name means the case as it stands."""

    folder: Path
    settings: Settings
    previous: Previous | None = None
    # Whether the pipelines have constants, by a digest of the tables. An output folder keeps the answers.
    pipe_constants: dict[str, bool] = field(default_factory=dict)
    _studies: dict[str, Settings] = field(default_factory=dict, init=False)
    _study_keys: dict[str, dict[str, Any]] = field(default_factory=dict, init=False)
    _table_digests: dict[str, dict[str, str]] = field(default_factory=dict, init=False)
    _file_digests: dict[Path, str] = field(default_factory=dict, init=False)

    @cached_property
    def keys(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json")

    def study_keys(self, study: str) -> dict[str, Any]:
        """Return the keys as they are for one study, with its own under `study`."""
        if study not in self._study_keys:
            keys = self._settings_of(study).model_dump(mode="json", exclude={"studies"})
            self._study_keys[study] = keys | {"study": self.keys["studies"][study]}
        return self._study_keys[study]

    @cached_property
    def data_files(self) -> list[Path]:
        return [*source_files(self.folder, self.settings), *profile_files(self.folder, self.settings)]

    @cached_property
    def report_files(self) -> dict[str, Path]:
        """The user's logo and templates."""
        return report_files(self.folder, self.settings)

    @cached_property
    def report_digests(self) -> dict[str, str]:
        return {name: file_digest(path) for name, path in self.report_files.items()}

    def file_names(self, study: str) -> list[str]:
        """Return the names of all files that may be meant as tables, whether or not they are read."""
        layers = layer_folders(self.folder, self._settings_of(study))
        return list(by_name(self.folder, (path for layer in layers for path in candidates(layer))))

    def table_digests(self, study: str) -> dict[str, str]:
        """Return the digests of the tables and series by name. Each job has its own keys of `case.yaml`."""
        if study not in self._table_digests:
            self._table_digests[study] = self._digests(source_files(self.folder, self._settings_of(study)))
        return self._table_digests[study]

    @cached_property
    def profile_digests(self) -> dict[str, str]:
        return self._digests(profile_files(self.folder, self.settings))

    @cached_property
    def all_digests(self) -> dict[str, str]:
        """The digests of every file of the case, `case.yaml` included."""
        documents = [layer / "case.yaml" for layer in layer_folders(self.folder, self.settings)]
        digests = {name: file_digest(path) for name, path in by_name(self.folder, documents).items()}
        for study in ("", *(name for name, it in self.settings.studies.items() if it.alters)):
            digests |= self.table_digests(study)
        return digests | self.profile_digests | self._digests(self.report_files.values())

    def has_pipe_constants(self, study: str) -> bool:
        """Return whether any pipeline of the study obeys Weymouth's law. Only new tables are read for it."""
        own = self._settings_of(study)
        tables = self.table_digests(study if self.settings.studies[study].alters else "")
        key = value_digest(
            [code_digest(SCRIPTS / "ingest.py"), tables, own.extends, own.reading.model_dump()]
        )
        if key not in self.pipe_constants:
            from forebay.ingest.tables.pipe_constants import has_pipe_constants

            self.pipe_constants[key] = read_unchanged(
                lambda: has_pipe_constants(self.folder, own),
                lambda: by_name(self.folder, source_files(self.folder, own)),
                self.table_digests(study),
            )
        return self.pipe_constants[key]

    def _settings_of(self, study: str) -> Settings:
        if study not in self._studies:
            self._studies[study] = self.settings.of_study(study) if study else self.settings
        return self._studies[study]

    def _digests(self, files: Iterable[Path]) -> dict[str, str]:
        paths = by_name(self.folder, files)
        for path in set(paths.values()) - self._file_digests.keys():
            self._file_digests[path] = file_digest(path)
        return {name: self._file_digests[path] for name, path in paths.items()}
