"""An xdist scheduler that sends all tests of a study to the same worker.

A worker runs a whole study for any one of its tests, so splitting them would repeat the work.
"""

import re
from collections.abc import Sequence
from functools import cached_property

from xdist.scheduler import LoadScheduling
from xdist.workermanage import WorkerController

from ..verification.harness.claim_list import LISTING_ORDER
from ..verification.harness.pytest_support import ANY_CASE

_TEST_ID = re.compile(r"::test_(?P<claim>\w+)\[(?P<study>[^:\]]+)")  # test_CLAIM[STUDY:COMPONENT]


class WholeStudies(LoadScheduling):
    """xdist's load scheduling, with each batch extended to the end of a study."""

    @cached_property
    def _batch_of(self) -> list[int]:
        return batches(self.collection or [])

    def _send_tests(self, node: WorkerController, num: int) -> None:
        batch_of, pending = self._batch_of, self.pending
        pending.sort(key=batch_of.__getitem__)
        while 0 < num < len(pending) and batch_of[pending[num - 1]] == batch_of[pending[num]]:
            num += 1
        super()._send_tests(node, num)


def batches(test_ids: Sequence[str]) -> list[int]:
    """Return for each test the index of the first test of its study, or else its own index.

    `test_any_case` joins the last study, so that its worker already has a result to show.
    """
    first: dict[str, int] = {}
    found = []
    for i, test_id in enumerate(test_ids):
        match = _TEST_ID.search(test_id)
        if match and match["claim"] in LISTING_ORDER:
            found.append(first.setdefault(match["study"], i))
        elif match and match["claim"] == ANY_CASE:
            found.append(max(first.values(), default=i))
        else:
            found.append(i)
    return found
