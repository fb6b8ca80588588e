"""Market-wide factors: their memory, their daily models, and how stocks load on them."""
