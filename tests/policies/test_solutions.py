from dataclasses import dataclass

from policies.solutions import SolutionCache


@dataclass(frozen=True)
class Square:
    side: int

    def solve(self):
        return [self.side**2]


def test_an_equal_problem_is_solved_once():
    cache = SolutionCache()
    assert cache.get(Square(3)) is cache.get(Square(3))


def test_the_least_recently_used_solution_makes_room():
    cache = SolutionCache(capacity=2)
    for side in (1, 2, 1, 3):
        cache.get(Square(side))
    assert [cache.peek(Square(side)) for side in (1, 2, 3)] == [[1], None, [9]]
