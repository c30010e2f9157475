"""From a sample of trips, or from residents and jobs, to the pairs that are planned for."""
