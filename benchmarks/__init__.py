"""bifur beside AUTO-07p and PyCont: `python -m benchmarks`. See docs/benchmarks.md."""
