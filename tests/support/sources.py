"""For tests of decoders and sources: a sink that remembers, and a source that runs into it."""

import threading
from collections import Counter
from contextlib import contextmanager

import yaml

from locowatch.edge.config import load_agent_config
from locowatch.edge.sources import keep_reading, make_sources
from tests.support.needs import ROOT

EXAMPLES = ROOT / "examples" / "tep70m"


class Notes:
    def __init__(self):
        self.readings, self.reports, self.true_times = [], [], []
        self.rejected = Counter()

    def __enter__(self):
        return 0

    def __exit__(self, *_):
        pass

    def reading(self, time_ms, name, value):
        self.readings.append((time_ms, name, value))

    def codes(self, report):
        self.reports.append((report.source, [each.code for each in report.codes]))

    def reject(self, reason, count=1):
        self.rejected[reason] += count

    def true_time(self, _time_ms, utc_ms):
        self.true_times.append(utc_ms)

    @property
    def latest(self):
        return {name: value for _, name, value in list(self.readings)}


def written(folder, text, name="mapping.yaml"):
    (folder / name).write_text(text)
    return folder / name


def agent_file(folder, *sources, **keys):
    return written(folder, yaml.safe_dump({"unit": "u1", "sources": list(sources)} | keys), "agent.yaml")


@contextmanager
def reading(folder, config):
    """Yields the running source and its notes."""
    (source,) = make_sources(load_agent_config(agent_file(folder, config)).sources)
    notes, stop = Notes(), threading.Event()
    thread = threading.Thread(target=keep_reading, args=(source, notes, stop), daemon=True)
    thread.start()
    try:
        yield source, notes
    finally:
        stop.set()
        thread.join(30)
    assert not thread.is_alive()


def pieces(data, cuts):
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [data[edges[index] : edges[index + 1]] for index in range(len(edges) - 1)]
