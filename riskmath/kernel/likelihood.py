"""The log-likelihood and its analytic gradient, on the data in a workspace."""

from riskmath.arrays import Floats
from riskmath.compiled import compiled
from riskmath.kernel.densities import normal, skewed, student
from riskmath.kernel.layout import DESIGN, NORMAL, RETURNS, SCRATCH, STUDENT, VARIANCE, Layout
from riskmath.kernel.recursions import backward, forward
from riskmath.kernel.vectors import assign, fill, sum_of_logs


@compiled
def load(returns: Floats, regressors: Floats, units: Floats, work: Floats) -> None:
    """Copy the data into the workspace, each series over its unit, with zeros for tomorrow."""
    n = len(returns)
    if n >= work.shape[1] or len(regressors) != n or regressors.shape[1] != len(units) - 1:
        raise ValueError("the returns, regressors, specification and workspace differ in size")
    assign(work[RETURNS], 1 / units[0], returns)
    work[RETURNS, n] = 0.0
    fill(work[DESIGN], 1.0)
    for j in range(1, len(units)):
        for t in range(n):
            work[DESIGN + j, t] = regressors[t, j - 1] / units[j]
        work[DESIGN + j, n] = 0.0


@compiled
def loglikelihood(at: Layout, p: Floats, work: Floats, n: int, gradient: Floats) -> float:
    """The log-likelihood of the first n loaded days at parameters p. Fills `gradient`."""
    v = forward(at, p, work, n)
    assign(work[SCRATCH], 1.0, work[VARIANCE, :n])
    log_variances = sum_of_logs(work[SCRATCH, :n])
    nu, skew = at.shape, at.shape + 1
    if at.size - at.shape == NORMAL:
        value = normal(work, n)
    elif at.size - at.shape == STUDENT:
        value, gradient[nu] = student(work, n, p[nu])
    else:
        value, gradient[nu], gradient[skew] = skewed(work, n, p[nu], p[skew])
    backward(at, p, work, n, v, gradient)
    return value - 0.5 * log_variances
