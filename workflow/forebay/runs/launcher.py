"""How a training is started on several MPI ranks."""

import os
import shlex
import shutil
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from pydantic import Field

from forebay.case.settings import Section
from forebay.errors import InputError, Problem


class Mpi(Section):
    ranks: int = Field(ge=2, description="The processes of each training")
    launcher: str = Field(default="mpiexec", description="A command, to which `-n RANKS` is added")

    def checked(self, source: str, key: str | None = None) -> "Mpi":
        """Return these keys with the launcher's whole path. `source` is where they were given."""

        def fault(message: str, remedy: str) -> InputError:
            return InputError([Problem(source, message, remedy, column=key)])

        if find_spec("mpi4py") is None:
            raise fault("training over MPI needs mpi4py", "Install Forebay with the extra `mpi`")
        try:
            name, *options = shlex.split(self.launcher)
        except ValueError:
            raise fault(f"the launcher {self.launcher!r} is no command", "Give one such as mpiexec") from None
        # mpi4py prefers the MPI library of its own environment, so that one's launcher comes first.
        program = shutil.which(
            name, path=os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
        )
        if program is None:
            remedy = "Load your cluster's MPI, or install Forebay with the extra `mpich`"
            raise fault(f"the MPI launcher {name} cannot be found", remedy)
        return Mpi(ranks=self.ranks, launcher=shlex.join([str(Path(program).absolute()), *options]))

    def around(self, command: list[str]) -> list[str]:
        """Return the command line that starts `command` on every rank."""
        program, *options = shlex.split(self.launcher)
        if Path(program).name == "srun":  # or the other ranks would outlive one that dies
            options.insert(0, "--kill-on-bad-exit=1")
        return [program, *options, "-n", str(self.ranks), *command]
