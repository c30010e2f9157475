"""The PostGIS server, and a study's schema in it."""
