"""The ways to solve a problem: solvers, bisection, the lexicographic step, and rounding to whole tests."""
