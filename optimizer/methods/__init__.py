"""The ways to choose a plan. Each is a function from a `Run` to an `Outcome`."""
