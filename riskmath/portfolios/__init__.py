"""Portfolio numerics: covariances, mean-VaR weights, lots, contributions and stress."""
