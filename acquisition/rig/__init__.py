"""Opening a plan's instruments, in the lab or in the simulator."""
