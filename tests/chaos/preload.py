"""Imported once, by the process from which agents and servers are forked."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import locowatch.broker.embedded
import locowatch.cli.serve  # noqa: F401
from locowatch.discovery import discover
from locowatch.model.signals import builtin_catalogue
from tests.chaos.children import rulebook_of

discover("locowatch.jobs", "JOB")
discover("locowatch.web.api", "router")
discover("locowatch.web.pages", "router")
rulebook_of((), builtin_catalogue().extended({}))
