"""Keeps slow optimisation out of the decision path: a rule states a problem, and its caller decides when to solve."""

from collections import OrderedDict
from typing import Any, Protocol, TypeVar

Solution = TypeVar("Solution")
Solution_co = TypeVar("Solution_co", covariant=True)

_CAPACITY = 4096  # solutions; a ladder takes about 10 kB, and a scaler asks for some hundreds in a busy day


class Problem(Protocol[Solution_co]):
    """A hashable, picklable value that holds all that its solution depends on. The solution is never None."""

    def solve(self) -> Solution_co: ...

    def __hash__(self) -> int: ...


class Solutions(Protocol):
    def get(self, problem: Problem[Solution]) -> Solution | None:
        """The solution, or None if it is not at hand yet."""


class SolutionCache:
    """The most recently used solutions. `get` solves on a miss; `peek` and `put` let a caller solve elsewhere."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self.capacity = capacity
        self._solutions: OrderedDict[Problem[Any], Any] = OrderedDict()

    def __len__(self) -> int:
        return len(self._solutions)

    def peek(self, problem: Problem[Solution]) -> Solution | None:
        solution: Solution | None = self._solutions.get(problem)
        if solution is not None:
            self._solutions.move_to_end(problem)
        return solution

    def put(self, problem: Problem[Solution], solution: Solution) -> None:
        self._solutions[problem] = solution
        if len(self._solutions) > self.capacity:
            self._solutions.popitem(last=False)

    def get(self, problem: Problem[Solution]) -> Solution:
        solution = self.peek(problem)
        if solution is None:
            solution = problem.solve()
            self.put(problem, solution)
        return solution
