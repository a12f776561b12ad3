"""The rules' input functions, and the list of the results that a case wants."""

from forebay.batches import batch_files

# Each entry returns some files that a case wants in its output folder.
WANTED = []


def want(*files, when):
    """Make these files for each case for which `when(case)` holds."""
    WANTED.append(lambda case: files if when(case) else ())


def want_of_studies(*files, when=lambda case, study: True):
    """Make these files in the folder of each study for which `when(case, study)` holds."""

    def listed(case):
        return [f"{study}/{file}" for study in case.settings.studies if when(case, study) for file in files]

    WANTED.append(listed)


def wanted_results(wildcards):
    files = [file for listed in WANTED for file in listed(case_of(wildcards))]
    return [wildcards.folder + file for file in dict.fromkeys(files)]


def study_of(wildcards, study=None):
    return case_of(wildcards).settings.studies[study or wildcards.study]


def case_file(wildcards, study=None):
    """Return the study's own `case.nc` if it alters the tables, and otherwise the shared one."""
    own = f"{study or wildcards.study}/" if study_of(wildcards, study).alters else ""
    return f"{wildcards.folder}{own}case.nc"


def inflows_file(wildcards, study=None):
    """Return the study's own `inflows.nc` if it alters the inflows, and otherwise the shared one."""
    own = f"{study or wildcards.study}/" if study_of(wildcards, study).alters_inflows else ""
    return f"{wildcards.folder}{own}inflows.nc"


def borrowed_policy(wildcards):
    lender = study_of(wildcards).policy
    return {} if lender is None else {"policy": f"{wildcards.folder}{lender}/policy.nc"}


def end_cuts(wildcards):
    """A study that ends on another's cuts waits for them, and needs its inflows to know their lags."""
    if (lender := study_of(wildcards).ends_on) is None:
        return {}
    return {"policy": f"{wildcards.folder}{lender}/policy.nc", "inflows": inflows_file(wildcards)}


def batches(step, settings_of):
    """Return an input function that lists the batches which the step's last job merges."""

    def files(wildcards):
        simulation = settings_of(wildcards).get("simulation")
        names = batch_files(step, simulation) if simulation else []
        return [f"{wildcards.folder}{wildcards.study}/{name}" for name in names]

    return files


def checked_dispatch(wildcards):
    """A gas-blind study's gas flows are those of its gas check."""
    blind = study_of(wildcards).gas == "check"
    return {"gas_check": f"{wildcards.folder}{wildcards.study}/gas_check.nc"} if blind else {}


def twin_stages(wildcards):
    twin = case_of(wildcards).settings.integrated_twin(wildcards.study)
    return f"{wildcards.folder}{twin}/stages.nc"


def twin_policy(wildcards):
    settings = case_of(wildcards).settings
    twin = settings.integrated_twin(wildcards.study)
    return {"twin": f"{wildcards.folder}{twin}/policy.nc"} if settings.is_endless(twin) else {}


def hourly_inputs(wildcards):
    settings = case_of(wildcards).settings
    study = settings.hourly_study
    return {
        "case": case_file(wildcards, study),
        "inflows": inflows_file(wildcards, study),
        "policy": f"{wildcards.folder}{study}/policy.nc",
    } | ({"profiles": f"{wildcards.folder}profiles.nc"} if settings.hourly.shaped else {})


def lead_results(wildcards):
    lead = case_of(wildcards).settings.lead_study
    names = ("stages.nc", "policy.nc", "simulation.nc", "first_stage.nc")
    return [f"{wildcards.folder}{lead}/{name}" for name in names]


def case_folder(wildcards, input):
    return {"case": case_of(wildcards).folder}


def previous_folder(wildcards, input):
    return {"previous": case_of(wildcards).previous.folder}
