"""Joint maximum likelihood of the mean and the variance of returns, in compiled code.

    phi(B) (1 - B)^d (r_t - mu - b'x_t - delta s_t) = theta(B) e_t
    h_t = s_t^2: GARCH, GJR, APARCH, EGARCH or FIGARCH
    e_t / s_t: normal, Student t, skewed t, GED or Johnson's SU, with unit variance

Read `plain` first: it has every equation in plain NumPy. Then, from the bottom up:

- `terms` has each term's steps, forward to the likelihood and back to its gradient. They are made
  of `lanes` and `vectors`, on the arrays that `layout` describes. `steps` runs a list of them.
- `coordinates`, `quadratic` and `optimizer` climb to a peak.
- `ladder` lists the models that a model nests. `starts`, `orders` and `estimation` fit a window
  by climbing through them.
- `chain` and `walk` fit day after day. `fit`, `inference` and `horizon` serve one study.
"""
