"""The slices of `case.yaml` that the rules give their scripts. A change to a job's slice runs it again."""

from forebay.batches import batch_files
from forebay.case.settings import CASE_KEYS
from forebay.case.what_if import ALTERING, WHAT_IF_KEYS


def pick(keys, *names):
    return {name: keys[name] for name in names}


def keys_of(wildcards, study=None):
    """Return the keys of `case.yaml`. For a study they are as it sets them, with its own under `study`."""
    case, study = case_of(wildcards), study or wildcards.get("study")
    return case.study_keys(study) if study else case.keys


def model_settings(wildcards, study=None):
    """Return what shapes a study's stage problems. Its other keys shape its case, or say how to solve them."""
    keys, others = keys_of(wildcards, study), ("risk", "foresight", *WHAT_IF_KEYS)
    shaping = {key: value for key, value in keys["study"].items() if key not in others}
    return {"study": shaping, "penalties": keys["penalties"]}


def formulating_settings(wildcards):
    return model_settings(wildcards) | ({"name": wildcards.study} if study_of(wildcards).ends_on else {})


def sampling_settings(wildcards):
    """Return what draws the simulated paths, which are the same for all studies."""
    keys = case_of(wildcards).keys
    return {"seed": keys["sddp"]["seed"], "simulation": keys["simulation"]}


def deterministic_method(wildcards):
    method = study_of(wildcards).deterministic
    return {"deterministic": method} if method else {}


def in_batches(step, wildcards, settings):
    """Return the settings. Those of a batch also hold its number, and how many there are."""
    if not wildcards.get("batch"):
        return settings
    return settings | {"batch": [int(wildcards.batch), len(batch_files(step, settings["simulation"]))]}


def reading_settings(wildcards):
    """Return the keys that shape a case, and the digests of its tables."""
    case, study = case_of(wildcards), wildcards.get("study", "")
    # So that a profile's file is not taken for a table.
    profiles = {name: pick(keys, "file", "sheet") for name, keys in case.keys["profiles"].items()}
    altering = {"studies": {study: pick(case.keys["studies"][study], *ALTERING)}} if study else {}
    return {
        "keys": pick(case.keys, *CASE_KEYS) | {"profiles": profiles} | altering,
        "digests": case.table_digests(study),
        # A file that is not read still has its name in a warning.
        "files": case.file_names(study),
    } | ({"study": study} if study else {})


def drawing_settings(wildcards):
    keys = keys_of(wildcards)
    return pick(keys, "inflows", "uncertainty") | {"seed": keys["sddp"]["seed"]}


def starts_warm(wildcards):
    case, study = case_of(wildcards), study_of(wildcards)
    trains = study.policy is None and not study.deterministic
    return trains and case.previous and case.settings.sddp.warm_start


def training_settings(wildcards):
    keys, study = keys_of(wildcards), study_of(wildcards)
    if study.policy is not None:
        return {"study": wildcards.study, "lender": study.policy}
    settings = {"sddp": keys["sddp"], "risk": keys["study"]["risk"]} | deterministic_method(wildcards)
    if starts_warm(wildcards):
        settings |= {"study": wildcards.study, "previous": case_of(wildcards).previous.identity}
    return settings


def simulation_settings(wildcards):
    return deterministic_method(wildcards) or in_batches("simulate", wildcards, sampling_settings(wildcards))


def foresight_settings(wildcards):
    keys = keys_of(wildcards)
    foresight = keys["study"]["foresight"]
    simulation = keys["simulation"] | {"scenarios": foresight["scenarios"]}
    settings = sampling_settings(wildcards) | {"simulation": simulation, "foresight": foresight}
    return in_batches("foresight", wildcards, settings)


def real_gas_settings(wildcards):
    return in_batches("real_gas", wildcards, model_settings(wildcards) | sampling_settings(wildcards))


def profile_settings(wildcards):
    case = case_of(wildcards)
    keys = pick(case.keys, "currency", "reading", "timezone", "profiles")
    return {"keys": keys, "digests": case.profile_digests}


def hourly_settings(wildcards):
    case = case_of(wildcards)
    study = case.settings.hourly_study
    return model_settings(wildcards, study) | {"hourly": case.keys["hourly"] | {"study": study}}


def explain_settings(wildcards):
    case = case_of(wildcards)
    lead = case.settings.lead_study
    keys = pick(case.keys, "explain", "inflows", "uncertainty", "penalties", "sddp", "simulation")
    return keys | {"lead": lead, "study": case.keys["studies"][lead], "previous": case.previous.identity}


def summary_settings(wildcards):
    case, unused = case_of(wildcards), ("report", "caveats", "notes", "previous")
    keys = {key: value for key, value in case.keys.items() if key not in unused}
    return {"settings": keys, "follows": bool(case.previous)}


def report_settings(wildcards):
    case = case_of(wildcards)
    return {"settings": case.keys, "digests": case.all_digests, "own": case.report_digests}
