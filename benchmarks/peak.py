"""Run as a script: runs the command in its arguments, and ends standard error with "peak" and its peak memory in MB.

On Linux a process starts with its parent's peak as its own, so the parent must be a small one such as this.
"""

import subprocess
import sys

_BYTES_PER_MB = 1e6
_POLL_S = 0.05

if sys.platform == "win32":
    import contextlib
    import time

    import psutil

    def run(command: list[str]) -> tuple[int, float]:
        """The exit code and the peak in MB, which Windows tells only while a process lives.

        A virtual environment's python.exe only starts the real one, so the children count too, but not the database.
        """
        process = psutil.Popen(command)
        peak_bytes = 0
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                for member in (process, *process.children(recursive=True)):
                    if member.name().lower().startswith("python"):
                        peak_bytes = max(peak_bytes, member.memory_info().peak_wset)
            time.sleep(_POLL_S)
        return process.returncode, peak_bytes / _BYTES_PER_MB

else:
    import resource

    def run(command: list[str]) -> tuple[int, float]:
        """The exit code and the peak in MB."""
        exit_code = subprocess.call(command)
        bytes_per_unit = 1 if sys.platform == "darwin" else 1000
        return exit_code, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * bytes_per_unit / _BYTES_PER_MB


def main() -> None:
    """Run the command, and exit as it did."""
    exit_code, peak_mb = run(sys.argv[1:])
    sys.stderr.write(f"peak {peak_mb}\n")
    sys.exit(exit_code)


if __name__ == "__main__":
    main()
