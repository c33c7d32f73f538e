"""Tasks for the tests of workers. They are in a module so that other processes can import them."""

import os
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info


class Noted:
    """A shared input that leaves a line in a file each time that a process receives it."""

    def __init__(self, log):
        self.log = str(log)

    def __setstate__(self, state):
        self.__dict__.update(state)
        with Path(self.log).open("a") as log:
            log.write(f"{os.getpid()}\n")


def draw(shared, task):
    return np.random.default_rng(task).random()


def most_threads(shared, task):
    return max(pool["num_threads"] for pool in threadpool_info())


def fail(shared, task):
    raise ZeroDivisionError(task)


def die(shared, task):
    os._exit(1)


def process_id(shared, task):
    return os.getpid(), shared
