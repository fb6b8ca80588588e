-- Trades far from a close that does not come from the exchange, and so may be adjusted for a later
-- split. A purchase soon after a corporate action may be an exercise of rights, and is let through.
SELECT portfolio, trades.source_row, ticker, price_idr, close * split_factor AS close
FROM trades JOIN prices USING (ticker) JOIN sources USING (source_id)
WHERE date = as_of AND sources.kind <> 'exchange' AND coalesce(volume, 1) > 0
    AND coalesce(trades.kind, 'stock') = 'stock' AND ticker NOT LIKE '%-%'
    AND abs(ln(price_idr / (close * split_factor))) > ln($times)
    AND NOT EXISTS (
        FROM corporate_actions AS known
        WHERE known.ticker = trades.ticker AND known.kind <> 'dividend' AND action = 'buy'
            AND price_idr < close * split_factor AND as_of BETWEEN known.date AND known.date + 45
    )
ORDER BY trades.source_row
