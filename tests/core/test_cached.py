import threading
from concurrent.futures import ThreadPoolExecutor

from ustat_accessor.core.numerics.cached import cached_property


class Meeting:
    def __init__(self, barrier):
        self.barrier, self.calls = barrier, 0

    @cached_property
    def place(self):
        self.calls += 1
        return self.barrier.wait(timeout=10)


def test_two_objects_compute_at_once_and_each_only_once():
    barrier = threading.Barrier(2)
    meetings = [Meeting(barrier), Meeting(barrier)]
    with ThreadPoolExecutor(2) as pool:
        places = list(pool.map(lambda meeting: meeting.place, meetings))
    assert sorted(places) == [0, 1]
    assert [(m.place, m.calls) for m in meetings] == [(place, 1) for place in places]
