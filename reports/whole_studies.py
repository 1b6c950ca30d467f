"""How xdist shares out the suite: in its usual batches, but with all tests of a study in one.

Each worker that got one test of a study would run the whole study.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from xdist.scheduler import LoadScheduling

from ..verification.harness.claim_list import LISTING_ORDER

_TEST_ID = re.compile(r"::test_(?P<claim>\w+)\[(?P<study>[^:\]]+)")  # test_CLAIM[STUDY:COMPONENT]


class WholeStudies(LoadScheduling):
    @cached_property
    def _batch_of(self) -> list[int]:
        return batches(self.collection or [])

    def _send_tests(self, node: Any, num: int) -> None:
        batch_of, pending = self._batch_of, self.pending
        pending.sort(key=batch_of.__getitem__)
        while 0 < num < len(pending) and batch_of[pending[num - 1]] == batch_of[pending[num]]:
            num += 1
        super()._send_tests(node, num)


def batches(test_ids: Sequence[str]) -> list[int]:
    """For each test, the index of the first test of its study; for other tests, their own index.

    `test_any_case` joins the last study, whose result its worker then has at hand.
    """
    first: dict[str, int] = {}
    found = []
    for i, test_id in enumerate(test_ids):
        match = _TEST_ID.search(test_id)
        if match and match["claim"] in LISTING_ORDER:
            found.append(first.setdefault(match["study"], i))
        elif match and match["claim"] == "any_case":
            found.append(max(first.values(), default=i))
        else:
            found.append(i)
    return found
