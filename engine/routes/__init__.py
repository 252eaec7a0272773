"""The way from a model to its solution. table.py lists the solvers and the simulators, and no model names its own."""

from .agreement import Agreement, agreement_of
from .choice import choose_solver, forecast, methods, simulates, why_not_exact
from .runs import simulated_run
from .solving import evaluate, lazy_solution, solution_with_effort, solve, solve_quietly
