"""The whole stack as real processes, beside the usual one. docs/performance.md has the method."""
