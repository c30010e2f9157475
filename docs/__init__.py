"""The manual's pages, and the code that builds its site."""
