"""How a method hands out independent tasks, without knowing where they run."""

from collections.abc import Callable, Generator, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers(Protocol):
    """This machine's cores, or a cluster's."""

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        *,
        label: str,
        releases_gil: bool = False,
    ) -> Generator[Result, None, None]:
        """Yield `function(shared, task)` for each task, in the order of the tasks.

        `function` is defined at the top of a module, uses one core, leaves `shared` as it is, and
        takes all of its randomness from its arguments. `shared` goes to each worker once.
        Closing the generator drops the tasks that have not started. `label` names the work in
        progress reports. With `releases_gil`, threads can stand in for processes.
        """
        ...


class Serial:
    """Runs the tasks one after another, in the calling thread."""

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        *,
        label: str,
        releases_gil: bool = False,
    ) -> Generator[Result, None, None]:
        for task in tasks:
            yield function(shared, task)


SERIAL = Serial()
