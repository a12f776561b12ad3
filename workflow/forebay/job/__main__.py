"""`python -m forebay.job [--own-process] SCRIPT ...` runs a script, by the job server if there is one."""

import sys

from forebay.job.client import OWN_PROCESS, prepare_imports, run_script, run_through_server

if __name__ == "__main__":
    words = sys.argv[1:]
    if words[0] == OWN_PROCESS:
        del words[0]
    elif (status := run_through_server(words)) is not None:
        sys.exit(status)
    prepare_imports()
    run_script(words)
