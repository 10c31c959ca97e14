import threading

import pytest

from edge_ocr.common.parallel import shared_map


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_come_in_order_and_each_job_runs_once(threads):
    done = []

    def square(number):
        done.append(number)
        return number * number

    with shared_map(threads) as shared:
        first, second = shared(square, range(200)), shared(square, range(200, 300))
        assert list(second) + list(first) == [n * n for n in [*range(200, 300), *range(200)]]
    assert sorted(done) == list(range(300))


def test_the_caller_is_one_of_the_threads():
    both = threading.Barrier(2, timeout=30)

    def meet(_):
        both.wait()
        return threading.current_thread()

    with shared_map(2) as shared:
        assert threading.current_thread() in set(shared(meet, range(2)))


@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_reaches_the_caller_and_leaves_no_thread(threads):
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError), shared_map(threads) as shared:
        list(shared(lambda number: 1 / number, [3, 2, 0, 1]))
    assert set(threading.enumerate()) <= before


def test_the_jobs_of_a_dropped_iterator_are_never_begun():
    begun, release, done = threading.Event(), threading.Event(), []
    with shared_map(2) as shared:
        blocker = shared(lambda _: (begun.set(), release.wait(30)), [0])
        assert begun.wait(30)
        shared(done.append, range(10))
        finished = threading.Event()
        last = shared(lambda _: finished.set(), [0])
        release.set()
        assert finished.wait(30)
        assert len([*blocker, *last]) == 2
    assert done == []
