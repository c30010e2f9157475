"""Cheapest routes for many pairs under costs that keep changing."""
