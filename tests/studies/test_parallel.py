import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rbdo._parallel import Pool, fingerprint

released = threading.Event()


class Memory(dict):
    put = dict.__setitem__


def square(i):
    if i == 13:
        raise ValueError("unlucky")
    return np.array([i * i], dtype=float)


def first_is_slow(i):
    assert i > 0 or released.wait(60)
    return square(i)


def blas_threads():
    return np.array([max(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")])


@pytest.mark.parametrize("workers", [1, 3])
def test_tasks_have_one_blas_thread_and_the_callers_setting_comes_back(workers):
    list(Pool(1).map(blas_threads, [()]))  # loads every BLAS
    with threadpool_limits(2, "blas"):
        first, second = (Pool(workers).map(blas_threads, [()] * 20) for _ in range(2))
        assert next(first) == next(second) == 1
        assert set(np.concatenate(list(first))) == set(np.concatenate(list(second))) == {1}
        assert blas_threads() == 2


@pytest.mark.parametrize("workers", [1, 3])
def test_results_come_in_order_and_are_replayed(workers):
    journal = Memory()
    pool, tasks = Pool(workers, journal=journal), [(i,) for i in range(12)]
    assert np.concatenate(list(pool.map(square, tasks))).tolist() == [i * i for i in range(12)]
    journal[fingerprint((square, (2,)))] = np.array([-1.0])
    assert np.concatenate(list(pool.map(square, tasks[:4]))).tolist() == [0, 1, -1, 9]
    with pytest.raises(ValueError, match="unlucky"):
        list(pool.map(square, [(13,)]))
    assert len(journal) == 12


def test_a_task_is_journalled_before_those_ahead_of_it():
    class Watched(Memory):
        def put(self, key, value):
            self[key] = value
            if len(self) == 5:
                released.set()

    journal = Watched()
    assert len(list(Pool(2, journal=journal).map(first_is_slow, [(i,) for i in range(6)]))) == 6
    assert [value[0] for value in journal.values()] == [1, 4, 9, 16, 25, 0]


def test_few_tasks_are_in_flight_on_any_executor():
    tasks = iter([(1,)] * 1000)
    with ThreadPoolExecutor(5) as executor:
        assert next(Pool(executor).map(square, tasks)) == 1
    assert len(list(tasks)) == 1000 - 4 * 5
