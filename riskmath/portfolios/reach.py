"""What to do when no fully invested portfolio meets a mandate.

A suspended stock may hold a limit broken, and a limit on VaR may leave no room for every rupiah.
Doing nothing would be the worst answer. So a limit that is already broken is brought as near to
its bound as trades can bring it, and what the limits leave no room for stays in cash.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.sum import Sum

from riskmath.portfolios.constraints import Ceiling
from riskmath.portfolios.problem import InfeasibleError, Problem
from riskmath.portfolios.programme import Programme

PRIORITY = 1000.0
"""How much more an excess over a limit counts than the same weight left in cash."""
NOTHING = 1e-8
LEEWAY = 0.01
"""At its very least a deviation allows one portfolio only, whatever the trades to it cost."""


def within_reach(problem: Problem) -> Problem:
    """The same problem if it can be solved, else the nearest that can."""
    wanted = problem.constraints
    if not wanted.mandate:
        return problem
    programme = Programme(problem)
    if programme.is_feasible(programme.limits):
        return problem
    if not programme.is_feasible(
        others := [n for n in programme.limits if n not in wanted.mandate]
    ):
        raise InfeasibleError(programme.conflict(others))

    cash = cp.Variable(nonneg=True)
    programme.basics = [programme.weights >= 0, Sum(programme.weights) + cash == wanted.invested]
    total: cp.Expression = cash
    for name, limit in wanted.mandate.items():
        figure, unit = programme.figure(limit)
        excess = cp.Variable(len(limit.most), nonneg=True)
        now = np.maximum(limit.figure(problem.held) - limit.most, 0) / unit
        programme.limits[name] = [figure <= limit.most / unit + excess, excess <= now]
        total += PRIORITY * Sum(excess)
    stated = cp.Problem(cp.Minimize(total / PRIORITY), programme.constraints(programme.limits))
    if programme.solve(stated) is None:
        raise InfeasibleError(programme.conflict(programme.limits))

    nearest, mandate = np.maximum(np.asarray(programme.weights.value), 0), {}
    for name, limit in wanted.mandate.items():
        reached, now = limit.figure(nearest), limit.figure(problem.held)
        if isinstance(limit, Ceiling) and now > reached > limit.most:
            reached = np.minimum(reached * (1 + LEEWAY), now)
        mandate[name] = replace(
            limit, most=np.maximum(limit.most, np.minimum(reached + NOTHING, now))
        )
    invested = min(float(nearest.sum()), wanted.invested)
    return replace(problem, constraints=replace(wanted, mandate=mandate, invested=invested))
