import threading
import time

import pytest

from edge_ocr.common.parallel import map_then, shared_map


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


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_map_then_keeps_the_order_and_lets_one_thread_at_a_time_do_the_second_step(threads):
    inside = threading.Lock()

    def alone(number):
        assert inside.acquire(blocking=False)
        time.sleep(0)  # lets the other threads in
        inside.release()
        return -number

    assert map_then(lambda number: number * number, alone, range(300), threads) == [-n * n for n in range(300)]
    assert map_then(abs, alone, [], threads) == []


def test_a_thread_goes_on_working_while_another_is_at_the_second_step():
    all_worked, worked = threading.Event(), []

    def work(number):
        worked.append(number)
        if len(worked) == 6:
            all_worked.set()

    assert map_then(work, lambda _: all_worked.wait(30), range(6), 2) == [True] * 6
