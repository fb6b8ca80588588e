"""Joint maximum likelihood of the mean and the variance of returns, in compiled code.

    phi(B) (1 - B)^d (r_t - mu - b'x_t - delta s_t) = theta(B) e_t
    h_t = s_t^2 = omega + sum (alpha_i + gamma_i [e_(t-i) < 0]) e_(t-i)^2 + sum beta_j h_(t-j)
    e_t / s_t: normal, Student t or Hansen's skewed t, with unit variance

From the bottom up: `lanes`, `vectors`, `layout`, `recursions` and `densities` make `likelihood`;
`coordinates`, `quadratic` and `optimizer` maximise it; `starts`, `orders` and `estimation` fit a
window; `chain` and `walk` fit day after day; `fit` and `inference` serve one study.
`plain` is the likelihood again, in plain NumPy.
"""
