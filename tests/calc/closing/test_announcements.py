import pytest

from calc.closing.announcements import announcements
from tests.support.closing import FRI, MON, SAT, THU, pair, run


@pytest.mark.parametrize(("notice_days", "announced_on"), [(2, [THU]), (1, [FRI]), (0, [])])
def test_members_actions_are_announced_once_so_many_business_days_ahead(notice_days, announced_on):
    scene = pair(actions={"notice_days": notice_days})
    scene.share("C")
    scene.action(MON, "C", "delisting")
    scene.action(MON, "A", "dividend", amount="1.50")
    scene.action(SAT, "B", "split", new=2, old=1)
    market, states = scene.market(MON), run(scene, MON).states
    said = {day: announcements(scene.definition, state, market) for day, state in states.items()}
    messages = ["dividend of A on 2024-01-08: amount 1.5", "split of B on 2024-01-06: new 2, old 1"]
    assert {
        day: [notice.message for notice in found] for day, found in said.items() if found
    } == dict.fromkeys(announced_on, messages)
