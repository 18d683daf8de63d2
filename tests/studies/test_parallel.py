import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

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
