"""Cases and result files made without a solver, in the layout of docs/reference/outputs.md."""

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.files import write_netcdf

PARTS = ["thermal", "gas", "deficit", "gas_shortage", "curtailment", "spill", "violations", "terminal_value"]
HOURS = [240.0, 480.0]


def periods(stages, step="month"):
    if step == "week":
        return [str(day.date()) for day in pd.date_range("2027-12-20", periods=stages, freq="7D")]
    return [str(period) for period in pd.period_range("2027-12", periods=stages, freq="M")]


def frame(probability, stages=2, sampling="tree", step="month", **assets):
    """A result file's coordinates: blocks of 10 and 20 days from December 2027, each stage at half weight."""
    coords = {
        "scenario": np.arange(len(probability)),
        "stage": np.arange(stages),
        "block": [1, 2],
        "period": ("stage", periods(stages, step)),
        "hours": (("stage", "block"), np.tile(HOURS, (stages, 1))),
        "weight": ("stage", 0.5 ** np.arange(stages)),
        "probability": ("scenario", np.array(probability, dtype=float)),
    }
    return xr.Dataset(coords=coords | assets, attrs={"sampling": sampling})


def put(data, name, dims, values, **attrs):
    """Add a variable over scenario, stage and `dims`, broadcasting `values` as numpy does."""
    dims = ("scenario", "stage", *dims.split())
    shape = [data.sizes[dim] for dim in dims]
    data[name] = (dims, np.broadcast_to(np.array(values, dtype=float), shape).copy(), attrs)


def table(dim, names, stages, **columns):
    variables = {}
    for name, value in columns.items():
        if np.array(value).dtype.kind == "U":
            variables[name] = (dim, np.broadcast_to(np.array(value), len(names)))
        else:
            variables[name] = (("stage", dim), np.broadcast_to(np.array(value, float), (stages, len(names))))
    return xr.Dataset(variables, {"stage": np.arange(stages), dim: np.array(names, dtype=str)})


def make_case(stages=2, warnings=(), step="month", **tables):
    """Each keyword is a table, as a dict of its `names` and of columns that differ from the defaults."""
    defaults = {
        "buses": ("bus", {}),
        "lines": ("line", {"loss": 0}),
        "hydro": (
            "hydro",
            dict.fromkeys(("downstream", "spill_to", "reservoir"), "")
            | {"min_hm3": 0, "max_hm3": 100, "initial_hm3": 50, "mw_per_m3s": 0.9},
        ),
        "thermal": ("thermal", {"max_mw": 100, "gas_node": "", "gas_dam3_per_mwh": np.nan}),
        "renewables": ("renewable", {}),
        "gas_nodes": ("gas_node", {"demand_deviation": 0}),
        "gas_supply": ("gas_supply", {"max_dam3_per_day": 500, "supply_deviation": 0}),
        "pipelines": ("pipeline", {"loss": 0}),
        "gas_storage": ("gas_storage", {"max_dam3": 100, "initial_dam3": 50}),
    }
    built = {}
    for name, (dim, columns) in defaults.items():
        given = dict(tables.get(name, {}))
        built[name] = table(dim, given.pop("names", []), stages, **columns | given)
    blocks = xr.DataArray([1.0, 1.0], {"block": [1, 2]})
    for name, dim, demand in (
        ("buses", "bus", "demand_mw"),
        ("gas_nodes", "gas_node", "demand_dam3_per_day"),
    ):
        ones = table(dim, built[name][dim].values, stages, one=1)["one"]
        built[name][demand] = (100 * ones * blocks).transpose("stage", "block", dim)
    time = frame([1], stages, step=step).drop_dims("scenario")
    time.attrs = {"currency": "USD", "step": step, "seasons": 52 if step == "week" else 12}
    empty = xr.Dataset()
    built |= dict.fromkeys(("constraints", "constraint_terms", "hydro_planes"), empty)
    built |= dict.fromkeys(("gas_contracts", "lng_cargoes", "gas_classes"), empty)
    return Case(time, deficit_tiers=empty, inflows=empty, inflow_history=empty, warnings=warnings, **built)


def make_settings(stages=2, **keys):
    return Settings.model_validate(
        {"format": 1, "name": "made-up", "horizon": {"start": "2027-12", "stages": stages}} | keys
    )


def random_simulation(case, scenarios, blind=False, seed=0, sampling="sampled"):
    rng = np.random.default_rng(seed)
    variables = {
        "buses": {"block bus": ["demand_mw", "deficit_mw", "power_price_per_mwh"]},
        "hydro": {
            "block hydro": ["hydro_mw"],
            "hydro": ["inflow_m3s", "spill_hm3", "storage_hm3", "water_value_per_hm3"],
        },
        "thermal": {"block thermal": ["thermal_mw", "gas_burn_dam3_per_day"]},
        "renewables": {"block renewable": ["renewable_mw", "curtailed_mw"]},
    }
    if not blind:
        variables |= {
            "gas_nodes": {"block gas_node": ["gas_shortage_dam3_per_day", "gas_price_per_dam3"]},
            "gas_supply": {"block gas_supply": ["gas_supply_dam3_per_day"]},
            "gas_storage": {
                "block gas_storage": ["gas_injection_dam3_per_day"],
                "gas_storage": ["gas_storage_dam3", "gas_storage_value_per_dam3"],
            },
        }
    stages, step = case.time.sizes["stage"], case.time.attrs["step"]
    data = frame([1 / scenarios] * scenarios, stages, sampling, step, part=PARTS)
    if sampling == "historical":
        data.coords["first_year"] = ("scenario", 1990 + np.arange(scenarios))

    def add(name, dims):
        put(
            data,
            name,
            dims,
            rng.uniform(0, 100, [data.sizes[d] for d in ("scenario", "stage", *dims.split())]),
        )

    for name, groups in variables.items():
        for dims, names in groups.items():
            assets = getattr(case, name)[dims.split()[-1]]
            if assets.size:
                data.coords[assets.name] = assets.values
                for variable in names:
                    add(variable, dims)
    add("cost", "part")
    return with_totals(data)


def with_totals(data, buffer=0.0):
    data["buffer_cost"] = (
        ("scenario", "part"),
        np.full((data.sizes["scenario"], data.sizes["part"]), buffer),
    )
    data["total_cost"] = (data["cost"] * data["weight"]).sum(["stage", "part"]) + data["buffer_cost"].sum(
        "part"
    )
    return data


def check_of(simulation, cause="main"):
    """A gas check in which the one pipeline `cause` stops a tenth of the gas."""
    check = simulation.drop_vars(list(simulation.data_vars)).assign_coords(
        cause_kind=("cause", ["pipeline", "none"]), cause_name=("cause", [cause, ""])
    )
    for name, value in (
        ("asked_dam3", 100),
        ("shortfall_dam3", 10),
        ("shortfall_mw", 2),
        ("gas_shortage_dam3", 3),
    ):
        put(check, name, "", value)
    put(check, "cause_mw", "cause", [2, 0])
    if "thermal" in check.dims:
        put(check, "plant_shortfall_mw", "thermal", 2 / check.sizes["thermal"])
    return check


def straight_curves(case):
    """Load falls evenly from 300 to 0. Steps are its means, with the peak in block 1 for power, 2 for gas."""
    stages, points = case.time.sizes["stage"], np.linspace(0, 1, 11)
    curve = (("stage", "point"), np.tile(300 * (1 - points), (stages, 1)))
    variables = {"power_curve_mw": curve, "gas_curve_dam3_per_day": curve}
    for name, steps in (("power_steps_mw", [250.0, 100.0]), ("gas_steps_dam3_per_day", [50.0, 200.0])):
        variables[name] = (("stage", "block"), np.tile(steps, (stages, 1)))
    return xr.Dataset(variables, {"point": points}).copy(deep=True)


def repairs_of(*rows):
    names = ("file", "series", "kind", "start", "end", "action", "count")
    columns = zip(names, zip(*rows, strict=True), strict=True)
    return xr.Dataset({name: ("repair", list(values)) for name, values in columns})


def faithful_statistics(case, par=True):
    """The statistics of inflows.nc, for a model that matches its history exactly."""
    names, seasons = case.hydro["hydro"].values, case.time.attrs["seasons"]
    lengths = np.arange(1, 2 * seasons + 1)
    wave = np.outer(2 + np.cos(2 * np.pi * np.arange(seasons) / seasons), 1 + np.arange(len(names)))
    apart = np.abs(np.subtract.outer(*[np.arange(len(names))] * 2))
    history = xr.Dataset(
        {
            "mean_m3s": (("season", "hydro"), 50 * wave),
            "deviation_m3s": (("season", "hydro"), 10 * wave),
            "serial_correlation": (("season", "hydro"), np.full(wave.shape, 0.6)),
            "spatial_correlation": (("hydro", "other_hydro"), 0.9**apart),
            "droughts_per_century": ("drought_length", 120 / lengths),
            "negative_share": ("hydro", np.zeros(len(names))),
        },
        {"hydro": names, "other_hydro": names, "season": np.arange(seasons), "drought_length": lengths},
    )
    both = xr.concat([history] * 2, "source").assign_coords(source=["history", "generated"])
    return both.assign(order=(("season", "hydro"), np.full(wave.shape, 2))) if par else both


def write_study(folder, simulation, stopped_by="statistical", **files):
    policy = {
        "lower_bound": 90.0,
        "iterations": 3,
        "stopped_by": stopped_by,
        "gap": 0.002,
        "gap_upper": np.nan,
    }
    files = {"first_stage": simulation.isel(stage=[0]), "policy": xr.Dataset(attrs=policy)} | files
    for name, data in {"simulation": simulation, **files}.items():
        write_netcdf(folder / f"{name}.nc", data)
    (folder / "convergence.csv").write_text("iteration,seconds,lower_bound\n1,0.1,50\n2,0.2,80\n3,0.3,90\n")


def write_random_run(
    folder, case, settings, scenarios=5, stopped_by="statistical", cause="main", sampling="sampled"
):
    for seed, (name, study) in enumerate(settings.studies.items()):
        simulation, files = random_simulation(case, scenarios, study.gas == "check", seed, sampling), {}
        if study.gas == "check":
            files["gas_check"] = check_of(simulation, cause)
        if settings.integrated_twin(name):
            files["real_gas"] = random_simulation(case, scenarios, seed=99, sampling=sampling)
        write_study(folder / name, simulation, stopped_by, **files)
