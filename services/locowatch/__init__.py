"""Onboard diagnostics and telemetry for modernised diesel-electric locomotives."""
