"""Turns users' files into clean tables. It serves the `ciclovias` command and has no public interface of its own."""
