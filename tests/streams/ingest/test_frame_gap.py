import pytest

from streams.ingest.frame_gap import FrameGap


def gap_after_five_seconds(gap, per_second, start_s=0):
    return [gap.after(per_second // 100, start_s + step / 100) for step in range(500)][-1]


@pytest.mark.parametrize(("per_second", "gap_ms"), [(100, 7 / 11), (1000, 3.5), (9000, 6.3), (500_000, 7)])
def test_the_gap_grows_with_the_load_up_to_a_limit(per_second, gap_ms):
    assert gap_after_five_seconds(FrameGap(None), per_second) * 1000 == pytest.approx(gap_ms, rel=0.03)


def test_a_market_that_has_calmed_down_pays_no_gap_for_its_burst():
    gap = FrameGap(None)
    gap_after_five_seconds(gap, 500_000)
    assert gap.after(1, 8) < 0.0001


@pytest.mark.parametrize("fixed_s", [0, 0.05])
def test_a_gap_that_is_given_holds_at_any_load(fixed_s):
    assert {gap_after_five_seconds(FrameGap(fixed_s), rate) for rate in (100, 500_000)} == {fixed_s}
