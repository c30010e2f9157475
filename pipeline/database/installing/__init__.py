"""Installing PostgreSQL with PostGIS: for the whole machine, or for one user."""
