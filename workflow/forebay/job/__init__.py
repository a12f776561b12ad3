"""How a step's script is started: in a process of its own, or as a fork of the run's job server."""
