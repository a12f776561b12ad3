"""The keys of `case.yaml`. Imports no numerical library, so that the Snakefile starts quickly."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from forebay.case.alerts import Alerts
from forebay.case.balancing import Balancing
from forebay.case.downloads import Download, pinned
from forebay.case.explain import Explain
from forebay.case.hourly import Hourly
from forebay.case.inflows import Inflows as Inflows
from forebay.case.profiles import Profile
from forebay.case.report import Report  # keys only
from forebay.case.section import Positive, Section
from forebay.case.series import Series
from forebay.case.sizing import Sizing
from forebay.case.storage_studies import add_storage_studies, unused_name
from forebay.case.study import Foresight as Foresight
from forebay.case.study import Risk as Risk
from forebay.case.study import Study as Study
from forebay.case.what_if import WHAT_IF_KEYS, with_keys


class Horizon(Section):
    start: str = Field(description="The first month, as `2027-01`, or the first week's first day")
    step: Literal["month", "week"] = Field(default="month", description="The length of a stage")
    stages: int = Field(ge=1, le=1200, description="How many stages are planned and reported")
    buffer_stages: int = Field(
        default=0, ge=0, le=1200, description="Further stages that are optimised but not reported"
    )
    discount_rate: float = Field(
        default=0.0, ge=0, le=1, description="Yearly; a stage that begins after y years weighs (1 + rate)^-y"
    )
    repeat: int = Field(
        default=0,
        ge=0,
        le=2400,
        description="So many of the last stages, buffer included, [recur for ever](endless.md)",
    )


class Blocks(Section):
    shares: list[Positive] | None = Field(
        default=None, description="Each block's share of a stage's calendar hours"
    )
    hours: list[Positive] | None = Field(
        default=None, description="Each block's hours, the same in every stage"
    )
    count: int | None = Field(
        default=None, ge=1, le=50, description="How many blocks to fit to each stage's curve, from `series`"
    )
    gas: Literal["same-hours", "own-curve"] = Field(
        default="same-hours", description="Whether gas series follow the hours of power or are sorted alone"
    )
    gas_balance: Literal["block", "stage"] = Field(
        default="block", description="Whether gas nodes balance in each block, or only over the stage"
    )


class Uncertainty(Section):
    outcomes: int = Field(
        default=15,
        ge=2,
        le=1000,
        description="The fewest outcomes of a stage in which a deviation is above 0",
    )
    correlation: float = Field(
        default=0.8, ge=0, le=1, description="Between the deviations of two assets of the same table"
    )

    def draws(self, inflow_outcomes: int) -> int:
        """Return how many draws of the deviations each inflow outcome is paired with."""
        return -(-self.outcomes // inflow_outcomes)


class Reading(Section):
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark of files whose own numbers do not show it"
    )
    date_order: Literal["day-first", "month-first"] | None = Field(
        default=None, description="How to read `02/03/2027` in files whose own dates do not show it"
    )
    encoding: str | None = Field(
        default=None,
        description="The encoding of tables that are not Unicode; Windows-1252 is assumed without it",
    )
    heating_value: str | None = Field(
        default=None, description="For tables that give gas as energy, such as `9400 kcal/m3`"
    )


class GasProperties(Section):
    relative_density: float = Field(default=0.6, ge=0.05, le=2, description="Of the gas, against air")
    temperature_c: float = Field(default=15.0, ge=-50, le=100, description="Of the gas in the pipes")
    compressibility: float = Field(
        default=0.9, ge=0.5, le=1.5, description="Its mean in the pipes; 1 is ideal"
    )


class Penalties(Section):
    factor: float = Field(
        default=10.0,
        gt=1,
        le=1e6,
        description="A soft requirement costs this multiple of the dearest shortage",
    )


class Sddp(Section):
    seed: int = Field(default=1, ge=0, lt=2**63, description="Seeds training and simulation")
    stop: Literal["statistical", "gap", "stall", "settled", "limit"] = Field(
        default="statistical", description="The [stopping rule](training.md#stopping)"
    )
    gap: Positive = Field(default=0.01, description="Relative tolerance of the stopping rule")
    max_iterations: int = Field(default=10_000, ge=1, description="Holds under every rule")
    time_limit_s: Positive = Field(
        default=3600.0, description="Seconds of training for each study; holds under every rule"
    )
    lanes: int | None = Field(
        default=None,
        ge=1,
        description="Into how many shares a stage's solves are split, and so the most cores that a study "
        "uses; by default 8",
    )
    warm_start: bool = Field(
        default=True, description="Whether training starts at the states that the previous plan visited"
    )
    solver: Literal["auto", "highs"] = Field(
        default="auto", description="`auto` uses Forebay's own simplex where it fits; `highs` never does"
    )
    backward_pass: Literal["pooled", "exact"] = Field(
        default="pooled",
        description="`pooled` solves a few outcomes for a cut and prices the rest; `exact` solves all",
    )

    @property
    def most_workers(self) -> int:
        """How many cores a training can use, unless its tree is small."""
        return 1 if self.stop == "gap" else self.lanes or 8


class Simulation(Section):
    scenarios: Annotated[int, Field(ge=1, le=1_000_000)] | Literal["all"] = Field(
        default=200, description="Inflow paths to simulate, or `all` for the whole tree"
    )
    sampling: Literal["in-sample", "out-of-sample", "historical"] = Field(
        default="in-sample",
        description="Draw from the training's outcomes or afresh from the model, or follow the history",
    )


class Settings(Section):
    format: Literal[1] = Field(description="The version of the case format")
    # Once read, it holds the layers of the layers too, each as a path from the case, the weakest first.
    extends: list[str] = Field(
        default=[], description="Folders whose keys and tables this case builds on; see [layers](layers.md)"
    )
    name: str = Field(min_length=1, description="Names the case in reports and result folders")
    currency: str = Field(default="USD", min_length=1, description="The unit of every cost and price")
    carbon_price_per_t: float = Field(
        default=0.0, ge=0, le=1e12, description="For a tonne of CO2, at buses without a price of their own"
    )
    base_mva: Positive = Field(default=100.0, le=1e9, description="The base of the lines' per-unit values")
    caveats: list[str] = Field(
        default=[], description="Sentences for the report's first page, such as `Synthetic data.`"
    )
    notes: dict[str, list[str]] = Field(
        default={}, description="Headings, each with a list of sentences, for the report's section of notes"
    )
    horizon: Horizon
    blocks: Blocks = Blocks()
    inflows: Inflows = Inflows()
    uncertainty: Uncertainty = Uncertainty()
    reading: Reading = Reading()
    timezone: str | None = Field(
        default=None,
        description="The zone in which stages begin; by default the first series' own",
    )
    series: dict[str, Series] = Field(default={}, description="Raw time series, by a name of your own")
    profiles: dict[str, Profile] = Field(
        default={}, description="Chronological series for `hourly`, `balancing` and `sizing`, by name"
    )
    downloads: dict[str, Download] = Field(
        default={}, description="Files to fetch, for `file: download:NAME`"
    )
    gas_properties: GasProperties = GasProperties()
    penalties: Penalties = Penalties()
    sddp: Sddp = Sddp()
    simulation: Simulation = Simulation()
    studies: dict[str, Study] = Field(
        default={"base": Study()}, description="The studies, by name; `{}` for `balancing` or `sizing` alone"
    )
    value_of_storage: list[str] = Field(
        default=[],
        description="Stores of any kind to value: adds a study without each, and one without all",
    )
    hourly: Hourly | None = Field(default=None, description="Runs the first stage [hour by hour](hourly.md)")
    balancing: Balancing | None = Field(default=None, description="Runs the [power nodes](balancing.md)")
    sizing: Sizing | None = Field(default=None, description="[Sizes storage](sizing.md) for wind and sun")
    previous: str | Literal[False] | None = Field(
        default=None,
        description="The results of the [plan before](cycle.md), as a path from the case, or `false`; "
        "by default the latest earlier results beside this run's",
    )
    explain: Explain = Explain()
    alerts: Alerts = Alerts()
    report: Report = Report()

    @field_validator("previous", mode="before")
    @classmethod
    def _false_is_no_path(cls, value: object) -> object:
        return False if isinstance(value, str) and value.lower() in ("false", "no", "off", "none") else value

    @classmethod
    def of_job(cls, keys: dict[str, Any]) -> "Settings":
        """Return a job's settings. It gets only the keys that shape its result. The others are stand-ins."""
        needed = {"format": 1, "name": "case", "horizon": {"start": "2000-01", "stages": 1}}
        return cls.model_validate(needed | keys)

    def model_post_init(self, context: object, /) -> None:
        groups: tuple[dict[str, Any], ...] = self.series, self.profiles
        for sources in groups:
            for name, source in sources.items():
                sources[name] = source.model_copy(update={"file": pinned(source.file, self.downloads)})
        if self.studies and all(study.is_what_if for study in self.studies.values()):
            self._add_unaltered_study()
        if self.studies:
            add_storage_studies(self.studies, self.lead_study, self.value_of_storage)

    def _add_unaltered_study(self) -> None:
        """What-ifs need a plan to be compared with."""
        what_ifs = dict(self.studies)
        keys = next(iter(what_ifs.values())).substance(*WHAT_IF_KEYS)
        self.studies.clear()
        self.studies.update({unused_name("base", what_ifs): Study.model_validate(keys)} | what_ifs)

    @property
    def lead_study(self) -> str:
        """The study whose decisions are recommended: the first integrated one, else the first. No what-if."""
        ranks = {name: (it.is_what_if, it.gas != "integrated") for name, it in self.studies.items()}
        return min(ranks, key=ranks.__getitem__)

    @property
    def hourly_study(self) -> str:
        return self.lead_study if self.hourly is None or self.hourly.study is None else self.hourly.study

    def integrated_twin(self, name: str) -> str | None:
        """Return the study that differs from the gas-blind study `name` only in planning with gas."""
        blind = self.studies[name]
        if blind.gas != "check" or blind.deterministic:
            return None
        wanted = blind.substance() | {"gas": "integrated"}
        return next((it for it, study in self.studies.items() if study.substance() == wanted), None)

    def baseline(self, name: str) -> str | None:
        """Return the study that `name` is compared with, if it is a what-if or asks for that."""
        study = self.studies[name]
        if study.against is not None or not study.is_what_if:
            return study.against
        plain = {it: self.studies[it] for it in (self.lead_study, *self.studies)}
        plain = {it: other for it, other in plain.items() if not other.is_what_if}
        method = study.substance(*WHAT_IF_KEYS)
        alike = [it for it, other in plain.items() if other.substance(*WHAT_IF_KEYS) == method]
        comparable = [it for it, other in plain.items() if other.comparable(study)]
        return next(it for it in (study.policy, *alike, *comparable, self.lead_study) if it in plain) or None

    def is_endless(self, name: str) -> bool:
        """Return whether the study's last stages recur. One that `ends_on` another has an end."""
        return self.studies[name].ends_on is None and self.of_study(name).horizon.repeat > 0

    def of_study(self, name: str) -> "Settings":
        """Return the settings with the keys that the study sets.

        Its layer comes last, after the case's own, which is "".
        """
        study = self.studies[name]
        own = (
            Settings.model_validate(with_keys(self.model_dump(mode="json"), study.set)) if study.set else self
        )
        return own.model_copy(update={"extends": [*self.extends, "", study.layer]}) if study.layer else own


# The keys that shape `case.nc`. A change to any other key leaves it as it is.
CASE_KEYS = (
    "extends",
    "currency",
    "carbon_price_per_t",
    "base_mva",
    "horizon",
    "blocks",
    "inflows",
    "reading",
    "timezone",
    "series",
    "gas_properties",
)

# The whole tree is walked under `stop: gap` and `scenarios: all`, up to this many paths.
MAX_TREE_PATHS = 200_000
