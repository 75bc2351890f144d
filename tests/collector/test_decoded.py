import numpy as np

from locowatch.collector import decoded
from locowatch.model.batch import Batch
from locowatch.wire.body import Body, encode_body
from locowatch.wire.runs import Run


def packed(start_ms):
    batch = Batch.from_columns(start_ms + np.arange(100), {"a": 1.5})
    return Run(Body(batch), [encode_body(Body(batch))]).pack(), batch


def test_the_newest_are_kept_and_the_others_decoded_again(monkeypatch):
    monkeypatch.setattr(decoded, "MAX_BYTES", 6_000)
    runs = dict(packed(start_ms) for start_ms in (1_000, 2_000, 3_000))
    kept = decoded.Decoded()
    kept.keep(runs)
    for expected in ([False, True, True], [False, False, False]):
        taken = [kept.take(each)[0] for each in runs]
        assert [each.start_ms for each in taken] == [1_000, 2_000, 3_000]
        assert [
            one.values is other.values for one, other in zip(taken, runs.values(), strict=True)
        ] == expected
