from dataclasses import dataclass
from datetime import date

from capwatch.projections.engine.carried import CarriedExact, CarriedState, CarriedTrace
from capwatch.projections.engine.checkpoints import Checkpoint, CheckpointPacker
from capwatch.tariff.exact import Exact
from capwatch.tariff.trace import Trace


@dataclass(frozen=True)
class Record:
    share: CarriedExact
    months: tuple[str, ...]
    since: date | None
    trace: CarriedTrace


def test_typed_state_comes_back_whole_from_a_checkpoint():
    trace = Trace()
    trace.step("a step", 3)
    record = Record(Exact(1, 3), ("2025-05", "2025-06"), date(2025, 5, 1), trace)
    packed = CheckpointPacker()(Checkpoint({}, {"test": {"A": record}}))
    back = CarriedState("test", Record).within(Checkpoint.unpacked(packed).carried)["A"]
    assert (back.share, back.months, back.since) == (Exact(1, 3), ("2025-05", "2025-06"), date(2025, 5, 1))
    assert back.trace.to_data() == trace.to_data()
