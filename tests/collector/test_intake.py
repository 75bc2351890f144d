from locowatch.collector.intake import MAX_MESSAGES_PER_TURN, MAX_QUEUED_BYTES, Intake


def test_a_backlog_takes_turns_with_the_others():
    intake = Intake()
    for number in range(MAX_MESSAGES_PER_TURN + 1):
        intake.put("busy", "data", bytes([number]))
    intake.put("quiet", "data", b"")
    turns = list(iter(intake.take, None))
    assert [(turn.unit, len(turn.messages)) for turn in turns] == [
        ("busy", MAX_MESSAGES_PER_TURN),
        ("quiet", 1),
        ("busy", 1),
    ]
    assert intake.queued_bytes == 0


def test_one_units_flood_leaves_room_for_the_rest():
    intake = Intake()
    assert not all(intake.put("flood", "data", b"") for _ in range(10_000))
    assert intake.put("quiet", "data", b"x")


def test_the_whole_queue_is_bounded():
    intake, payload = Intake(), bytes(500_000)
    assert not all(intake.put(f"u{number}", "data", payload) for number in range(200))
    assert intake.queued_bytes <= MAX_QUEUED_BYTES
