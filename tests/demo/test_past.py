from itertools import islice

from locowatch.demo.depot_config import write_config
from locowatch.demo.past import RECENT_S, pasts
from locowatch.simulator.demo_fleet import demo_fleet
from locowatch.site import load_site
from locowatch.store.tables.fuel import fuel_events
from tests.support.depot import MIDNIGHT, LocalDepot


def test_the_past_joins_the_recent_hours_with_no_false_drain_and_no_jump_of_a_counter(tmp_path):
    units = {unit.id: unit for unit in demo_fleet(MIDNIGHT, RECENT_S)}
    config = write_config(tmp_path, list(units.values()), dict.fromkeys(units, "word"), 1, 2)
    listed = [{"id": unit.id, "class": unit.profile.id} for unit in load_site(config).fleet.units.values()]
    with LocalDepot(tmp_path, now_ms=MIDNIGHT, units=listed) as depot:
        for past in islice(pasts(MIDNIGHT, days=3), 4):
            recent = units[past.unit].locomotive.run(3600)
            for counter in ("engine_hours_h", "fuel_total_l"):
                assert past.samples.column(counter)[-1] == recent.column(counter)[0]
            depot.add(past.samples, past.unit)
            depot.add(recent, past.unit)
        assert [row.unit for row in depot.rows(fuel_events) if row.kind == "drain"] == ["tem-tmh-0033"]
