import re

import pytest

from locowatch.model.base import ID_PATTERN
from locowatch.simulator.demo_fleet import DEPOTS, demo_fleet


@pytest.mark.parametrize(("now_ms", "history_s"), [(1_767_232_800_000, 3 * 3600), (1_783_000_000_000, 300)])
def test_the_fleet_is_at_work_with_plain_faults_at_any_time_of_day(now_ms, history_s):
    fleet = demo_fleet(now_ms, history_s)
    assert len({unit.id for unit in fleet if re.match(ID_PATTERN, unit.id)}) == 12
    assert len({unit.profile.id for unit in fleet}) == 5
    assert {unit.depot for unit in fleet} == set(DEPOTS)
    history = {unit.id: unit.locomotive.run(history_s) for unit in fleet}
    assert {batch.end_ms for batch in history.values()} == {now_ms - 1000}
    assert not any(batch.rejected for batch in history.values())

    now = {unit.id: unit.locomotive.run(1).columns for unit in fleet}
    assert sum(each["engine_speed_rpm"][0] > 0 for each in now.values()) == 11
    first, second = (now[unit.id] for unit in fleet if unit.group)
    assert first["latitude_deg"] == pytest.approx(second["latitude_deg"], abs=1e-4)
    assert now["cme3m-4512"]["coolant_temp_c"][0] > 108
    recent = history["tep70m-0231"].between(now_ms - 1_800_000, now_ms)
    assert recent.column("motor4_current_a").max() == 0 < recent.column("motor1_current_a").max()
    active = {
        code.code
        for unit in fleet
        for codes in unit.locomotive.active_codes(now_ms).values()
        for code in codes
    }
    assert active == {"846", "SPN 97 FMI 15"}
