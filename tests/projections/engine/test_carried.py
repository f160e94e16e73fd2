from dataclasses import dataclass
from datetime import date

from capwatch.projections.engine.carried import CarriedExact, CarriedState, CarriedTrace
from capwatch.projections.engine.checkpoints import PAGE_RECORDS, Checkpoint, CheckpointPacker, Frames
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


def test_a_long_state_comes_back_in_order_and_a_change_alters_only_its_own_page():
    packer, state = CheckpointPacker(), {f"S{-n}": n for n in range(12 * PAGE_RECORDS + 1)}
    before = packer(Checkpoint({}, {"test": state, "tested": {}}))
    changed = state | {f"S{-PAGE_RECORDS}": -1}
    after = packer(Checkpoint({}, {"test": changed, "tested": {}}))
    assert list(Checkpoint.unpacked(after).carried["test"].items()) == list(changed.items())
    assert dict(Checkpoint.unpacked(after).carried).keys() == {"test", "tested"}
    assert after == CheckpointPacker()(Checkpoint({}, {"test": changed, "tested": {}}))
    assert len(Frames.split(after).carried.items() - Frames.split(before).carried.items()) == 1
