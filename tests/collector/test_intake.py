from locowatch.collector.intake import MAX_MESSAGES_PER_TURN, MAX_QUEUED_BYTES, Intake
from locowatch.wire.messages import Envelope

ALARM = b'{"v":1,"alarms": [{"code":"846"}]}'


def test_a_backlog_takes_turns_with_the_others():
    intake = Intake()
    for number in range(MAX_MESSAGES_PER_TURN + 1):
        intake.put("busy", "data", bytes([number]))
    intake.put("quiet", "data", b"")
    turns = list(iter(intake.take, None))
    assert [(turn.unit, len(turn.messages)) for turn in turns] == [
        ("quiet", 1),
        ("busy", MAX_MESSAGES_PER_TURN),
        ("busy", 1),
    ]
    assert intake.queued_bytes == 0


def test_a_turn_goes_on_through_one_spools_batches():
    intake = Intake()
    for sequence in range(1, 301):
        intake.put("u1", "data", Envelope("ab" * 8, sequence, 1, b"").encode())
    intake.put("u1", "data", Envelope("cd" * 8, 1, 1, b"").encode())
    assert [len(turn.messages) for turn in iter(intake.take, None)] == [256, 44, 1]


def test_an_alarm_passes_a_fleet_of_backlogs_and_keeps_its_units_order():
    intake = Intake()
    for unit in range(200):
        for number in range(8):
            intake.put(f"u{unit}", "data", bytes([number]))
    intake.put("u150", "status", b'{"v":1,"alarms":[]}')
    intake.put("u199", "status", ALARM)
    unit, messages = intake.take()
    assert unit == "u199"
    assert [message.payload for message in messages] == [*(bytes([number]) for number in range(8)), ALARM]
    assert [turn.unit for turn in iter(intake.take, None)] == [f"u{unit}" for unit in range(199)]


def test_a_flood_of_alarms_shuts_out_neither_live_batches_nor_backlogs():
    intake, served = Intake(), set()
    intake.put("live", "data", b"")
    for _ in range(20):
        intake.put("behind", "data", b"")
    for _ in range(40):
        intake.put("flood", "status", ALARM)
        served.add(intake.take().unit)
    assert served == {"flood", "live", "behind"}


def test_one_units_flood_leaves_room_for_the_rest():
    intake = Intake()
    assert not all(intake.put("flood", "data", b"") for _ in range(10_000))
    assert intake.put("quiet", "data", b"x")


def test_the_whole_queue_is_bounded():
    intake, payload = Intake(), bytes(500_000)
    assert not all(intake.put(f"u{number}", "data", payload) for number in range(200))
    assert intake.queued_bytes <= MAX_QUEUED_BYTES


def test_an_alarm_gets_into_an_intake_that_backlogs_have_filled(monkeypatch):
    monkeypatch.setattr("locowatch.collector.intake.MAX_QUEUED_BYTES", 100_000)
    intake = Intake()
    for unit in range(200):
        intake.put(f"u{unit}", "data", b"")
    assert not intake.put("late", "status", b'{"v":1}')
    assert intake.put("late", "status", ALARM)
    assert intake.take().unit == "late"
    assert not all(intake.put("noisy", "status", ALARM) for _ in range(20))


def test_a_unit_a_few_batches_behind_keeps_its_place_among_the_live_ones():
    intake = Intake()
    for unit, batches in (("backlog", 17), ("delayed", 6), ("live", 1)):
        for _ in range(batches):
            intake.put(unit, "data", b"")
    assert [turn.unit for turn in iter(intake.take, None)] == ["delayed", "live", "backlog"]
