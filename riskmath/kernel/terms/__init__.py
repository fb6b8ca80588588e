"""The terms of the likelihood, as steps that all take `(at, p, work, n, gradient)`.

Forward steps go from the parameters `p` to the residuals and variances of `n` days and of
tomorrow. Backward steps apply the chain rule to the same rows in reverse, which yields the whole
gradient for about the price of one more pass, however many parameters there are.
"""
