"""The `ciclovias` command: study files, the database, the five stages and their outputs.

The command line, the study file and the outputs are the public interface; these modules are not.
"""

__version__ = "0.1.0"
