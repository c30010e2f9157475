"""Speed, memory and quality, measured side by side in one run. docs/benchmarks.md has the figures."""
