"""The ways in which an allocation can fail, or fall short."""


class AllocationError(ValueError):
    """Curves, a budget or limits that cannot be used, or cannot all be met."""


class SolverError(RuntimeError):
    """A solve that ended without a plan that can be trusted."""


class OutOfTimeError(SolverError):
    """A time limit that passed before there was an answer."""

    def __init__(
        self, message: str = "The time limit passed before the solver found any plan. Allow more time."
    ) -> None:
        super().__init__(message)


class RoundingWarning(UserWarning):
    """Whole tests that do much worse than the shares they were rounded from, and are not proven to be the best."""
