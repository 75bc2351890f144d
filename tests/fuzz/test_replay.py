import pytest

from tests.fuzz.seeds import failed_inputs, sound_inputs
from tests.fuzz.targets import TARGETS, run


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_takes_its_seeds_and_survives_their_halves(name):
    for data in sound_inputs()[name]:
        TARGETS[name](data)
        run(name, data[: len(data) // 2])
        run(name, data[len(data) // 2 :])


@pytest.mark.parametrize("path", failed_inputs(), ids=lambda path: f"{path.parent.name}-{path.name}")
def test_what_once_failed_is_taken_or_refused(path):
    run(path.parent.name, path.read_bytes())
