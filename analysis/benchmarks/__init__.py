"""The benchmarks of docs/performance.md. Every figure is a ratio of times within one run."""
