"""The jobs of one case, each with a fingerprint of everything that its result depends on."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from forebay.batches import batch_files
from forebay.case.settings import CASE_KEYS, Settings, Study
from forebay.case.what_if import ALTERING, WHAT_IF_KEYS
from forebay.downloads.cache import cache_folder
from forebay.ingest.checks.report_files import report_files
from forebay.ingest.formats.sources import candidates, layer_folders, profile_files, source_files
from forebay.runs.digests import code_digest, file_digest, value_digest
from forebay.runs.layout import SCRIPTS
from forebay.runs.pipe_data import may_have_pipe_constants
from forebay.runs.previous import Previous

# The steps that only some studies have, and the file that each writes.
OPTIONAL_RESULTS = {
    "gas_check": "gas_check.nc",
    "pressure_check": "pressure_check.nc",
    "real_gas": "real_gas.nc",
    "foresight": "foresight.nc",
}
REPORT_FILES = ("report.html", "report.pdf", "report.xlsx", "data/contents.csv")
_BATCHED = ("simulate", "real_gas", "foresight")


@dataclass(frozen=True, eq=False)
class Job:
    """One run of `scripts/<step>.py`. `study` is empty for the jobs that all studies share."""

    step: str
    study: str
    files: tuple[str, ...]
    settings: dict[str, Any]
    needs: tuple["Job", ...] = ()
    # Inputs that no job of the case makes. `settings` stands for their content, so they may move.
    outside: dict[str, Path] = field(default_factory=dict)

    @property
    def batch(self) -> int:
        """Its number, if it is a batch of its step, and otherwise 0."""
        return int(self.settings["batch"][0]) if "batch" in self.settings else 0

    @property
    def name(self) -> str:
        step = f"{self.step}_batch{self.batch}" if self.batch else self.step
        return f"{step}.{self.study}" if self.study else step

    @property
    def script(self) -> Path:
        return SCRIPTS / f"{self.step}.py"

    @property
    def outputs(self) -> list[str]:
        """Relative to the output folder."""
        return [f"{self.study}/{file}" if self.study else file for file in self.files]

    @cached_property
    def fingerprint(self) -> str:
        upstream = [job.fingerprint for job in self.needs]
        return value_digest([code_digest(self.script), self.settings, upstream])

    @cached_property
    def batches(self) -> list["Job"]:
        """The jobs whose files this one merges. Those files are scratch, and go once it has."""
        if self.step not in _BATCHED or self.batch or "deterministic" in self.settings:
            return []
        files = batch_files(self.step, self.settings["simulation"])
        return [
            replace(self, files=(file,), settings=self.settings | {"batch": [number, len(files)]})
            for number, file in enumerate(files, 1)
        ]


def plan_jobs(case: Path, settings: Settings, previous: Previous | None = None) -> list[Job]:
    """Every job of the case, each after those that it needs. The last one is the report."""
    keys = settings.model_dump(mode="json")
    profiles = _digests(case, profile_files(case, settings))
    layers = layer_folders(case, settings)
    ingest = _ingest(case, settings, "")
    shared = (ingest, _scenarios(keys, ingest)) if settings.studies else (ingest,)
    results = [*shared, *_study_jobs(case, settings, shared, previous)]
    results += _short_term_jobs(settings, keys, profiles, results)
    sources = {
        name: it for job in results if job.step == "ingest" for name, it in job.settings["digests"].items()
    }
    if previous and settings.studies:
        results.append(_following(_explaining(settings, keys, results), previous))

    unused = {"report", "caveats", "notes", "previous"}
    for_summary = {"settings": settings.model_dump(mode="json", exclude=unused), "follows": bool(previous)}
    summary = Job("summarise", "", ("summary.json",), for_summary, tuple(results))
    documents = {_source_name(case, path): file_digest(path) for path in (it / "case.yaml" for it in layers)}
    own = report_files(case, settings)
    for_report = {
        "settings": keys,
        "digests": documents | sources | profiles | _digests(case, [*own.values()]),
    }
    report = Job("report", "", REPORT_FILES, for_report, (*results, summary), own)
    return [one for job in (*results, summary, report) for one in (*job.batches, job)]


def _ingest(case: Path, settings: Settings, study: str) -> Job:
    keys, own = settings.model_dump(mode="json"), settings.of_study(study) if study else settings
    # A file that is not read still has its name in a warning.
    listed = [_source_name(case, path) for layer in layer_folders(case, own) for path in candidates(layer)]
    # So that a profile's file is not taken for a table.
    no_tables = {"profiles": {name: _pick(it, "file", "sheet") for name, it in keys["profiles"].items()}}
    altering = {"studies": {study: _pick(keys["studies"][study], *ALTERING)}} if study else {}
    reading = {
        "keys": _pick(keys, *CASE_KEYS) | no_tables | altering,
        "digests": _digests(case, source_files(case, own)),
        "files": listed,
    }
    return Job("ingest", study, ("case.nc",), reading | ({"study": study} if study else {}))


def _scenarios(keys: dict[str, Any], ingest: Job) -> Job:
    drawing = _pick(keys, "inflows", "uncertainty") | {"seed": keys["sddp"]["seed"]}
    return Job("scenarios", ingest.study, ("inflows.nc",), drawing, (ingest,))


def _study_jobs(
    case: Path, settings: Settings, shared: tuple[Job, ...], previous: Previous | None
) -> list[Job]:
    """`shared` make the case and the inflows of the studies that have none of their own."""
    studies = settings.studies
    keys = {name: _study_keys(settings, name) for name in studies}
    ingest = {name: _ingest(case, settings, name) if it.alters else shared[0] for name, it in studies.items()}
    inflows = {
        name: _scenarios(keys[name], ingest[name]) if study.alters_inflows else shared[1]
        for name, study in studies.items()
    }
    stages = {
        name: Job("formulate", name, ("stages.nc",), _model_keys(keys[name]), (ingest[name],))
        for name in studies
    }

    @cache
    def training(name: str) -> Job:
        study, files, needs = studies[name], ("policy.nc", "convergence.csv"), (stages[name], inflows[name])
        if study.policy is not None:
            lending = {"study": name, "lender": study.policy}
            return Job("train", name, files, lending, (*needs, training(study.policy)))
        own = {"sddp": keys[name]["sddp"], "risk": keys[name]["study"]["risk"]} | _method(study)
        if previous and settings.sddp.warm_start and not study.deterministic:
            return _following(Job("train", name, files, own | {"study": name}, needs), previous)
        return Job("train", name, files, own, needs)

    jobs = [job for job in (*ingest.values(), *inflows.values(), *stages.values()) if job.study]
    jobs += map(training, sorted(studies, key=lambda name: _lenders(settings, name)))
    sampling = {"seed": settings.sddp.seed, "simulation": settings.simulation.model_dump(mode="json")}
    for name, study in studies.items():
        model, train = _model_keys(keys[name]), training(name)
        needs = (stages[name], inflows[name], train)
        simulate = Job(
            "simulate", name, ("simulation.nc", "first_stage.nc"), _method(study) or sampling, needs
        )
        jobs.append(simulate)
        if study.foresight.scenarios:
            drawing = keys[name]["simulation"] | {"scenarios": study.foresight.scenarios}
            trials = sampling | {"simulation": drawing, "foresight": keys[name]["study"]["foresight"]}
            jobs.append(Job("foresight", name, (OPTIONAL_RESULTS["foresight"],), trials, needs))
        checked = []
        if study.gas == "check":
            checked = [_gas_job("gas_check", name, model | _pick(sampling, "seed"), ingest[name], simulate)]
        jobs += checked
        if may_have_pipe_constants(layer_folders(case, settings.of_study(name))):
            jobs.append(_gas_job("pressure_check", name, {}, ingest[name], simulate, *checked))
        if (twin := settings.integrated_twin(name)) is not None:
            given = (ingest[name], inflows[name], train, simulate, stages[twin])
            jobs.append(_gas_job("real_gas", name, model | sampling, *given))
    return jobs


def _study_keys(settings: Settings, study: str) -> dict[str, Any]:
    """The keys as they are for one study, with its own under `study`."""
    keys = settings.of_study(study).model_dump(mode="json", exclude={"studies"})
    return keys | {"study": settings.studies[study].model_dump(mode="json")}


def _method(study: Study) -> dict[str, Any]:
    return {"deterministic": study.deterministic} if study.deterministic else {}


def _lenders(settings: Settings, study: str) -> int:
    """Through how many other studies its policy comes."""
    lender = settings.studies[study].policy
    return 0 if lender is None else 1 + _lenders(settings, lender)


def _following(job: Job, previous: Previous) -> Job:
    settings = job.settings | {"previous": previous.identity}
    return replace(job, settings=settings, outside={"previous": previous.folder})


def _explaining(settings: Settings, keys: dict[str, Any], plan: list[Job]) -> Job:
    lead, steps = settings.lead_study, ("ingest", "scenarios", "formulate", "train", "simulate")
    needs = tuple(job for job in plan if job.step in steps and job.study in ("", lead))
    own = _pick(keys, "explain", "inflows", "uncertainty", "penalties", "sddp", "simulation")
    return Job("explain", "", ("explain.nc",), own | {"lead": lead, "study": keys["studies"][lead]}, needs)


def _gas_job(step: str, study: str, settings: dict[str, Any], *needs: Job) -> Job:
    return Job(step, study, (OPTIONAL_RESULTS[step],), settings, needs)


def _short_term_jobs(
    settings: Settings, keys: dict[str, Any], digests: dict[str, str], plan: list[Job]
) -> list[Job]:
    planned = {(job.step, job.study): job for job in plan}
    ingest = planned["ingest", ""]
    reading = {"keys": _pick(keys, "currency", "reading", "timezone", "profiles"), "digests": digests}
    profiles = Job("profiles", "", ("profiles.nc",), reading)
    asked = [step for step in ("balancing", "sizing") if keys[step] is not None]
    jobs = [Job(step, "", (f"{step}.nc",), _pick(keys, step), (ingest, profiles)) for step in asked]
    if settings.hourly:
        study = settings.hourly_study
        own = (planned.get((step, study), planned[step, ""]) for step in ("ingest", "scenarios"))
        needs = (*own, planned["train", study])
        running = _model_keys(_study_keys(settings, study)) | {"hourly": keys["hourly"] | {"study": study}}
        jobs.append(
            Job("hourly", "", ("hourly.nc",), running, needs + (profiles,) * bool(settings.hourly.shaped))
        )
    return [profiles, *jobs] if any(profiles in job.needs for job in jobs) else jobs


def _digests(case: Path, files: list[Path]) -> dict[str, str]:
    """`case.yaml` is left out: each job depends only on its own keys."""
    names = {_source_name(case, path): path for path in files}
    return {name: file_digest(path) for name, path in sorted(names.items()) if name != "case.yaml"}


def _source_name(case: Path, path: Path) -> str:
    """The same wherever the case and the cache are."""
    if path.is_relative_to(cache_folder()):
        return f"download:{path.parent.name}/{path.name}"
    return (path.relative_to(case) if path.is_relative_to(case) else path).as_posix()


def _model_keys(keys: dict[str, Any]) -> dict[str, Any]:
    """What shapes a study's stage problems. The other keys shape its case, or say how those are solved."""
    others = ("risk", "deterministic", "foresight", *WHAT_IF_KEYS)
    shaping = {key: value for key, value in keys["study"].items() if key not in others}
    return {"study": shaping, "penalties": keys["penalties"]}


def _pick(keys: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: keys[name] for name in names}
