"""Does calendar arithmetic, and moves values from one time step to another."""
