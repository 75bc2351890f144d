"""A physically coherent locomotive, for the demo, tests and benchmarks."""
