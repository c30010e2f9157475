"""Riders counted on the street, from a file as a city publishes it to one number for each site."""
