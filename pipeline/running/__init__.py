"""Running the stages: what is stale, locks, interrupts and the output folder."""
