"""Holds the model against counted riders, and fits its trips to them."""
