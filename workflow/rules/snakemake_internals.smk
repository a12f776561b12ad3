"""Every use of Snakemake that its manual does not promise.

pyproject.toml pins the minor version, and tests/workflow/test_snakemake_contract.py checks each use.
"""

from snakemake.persistence import FileBackupMixin, PersistenceBase
from snakemake.settings.types import DeploymentMethod

# Jobs replace an `update` output only by its complete successor. Snakemake would keep a copy as well,
# and after a failure write that over the file in place: a full disk or a kill would then cut it short.
FileBackupMixin.backup_output = lambda self, path: None
FileBackupMixin.restore_output = lambda self, path: path.exists()

# No rule has a table among its parameters, and Snakemake would import pandas to find that out.
PersistenceBase._serialize_param_pandas = PersistenceBase._serialize_param_builtin


def force(files):
    """Run the jobs that make these files. Only an input function may call this, as it needs the job graph."""
    workflow.dag.forcefiles.update(files)


def is_main_process():
    """Return False in the Snakemake that a cluster starts for one job."""
    return workflow.is_main_process


def is_dry_run():
    return workflow.output_settings.dryrun


def submits_jobs():
    return workflow.non_local_exec


def uses_conda():
    return DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
