-- The days on which an input differs from its digests. A digest is a sum of hashes: it does not
-- depend on the order of the rows, and a whole day's is the sum of its subjects'.
SELECT date
FROM (
    SELECT date, sum(hash(subject, digest)) AS total FROM ({rows}) GROUP BY date
    UNION ALL
    SELECT date, -sum(digest) FROM internal.input_digests WHERE input = $input GROUP BY date
)
GROUP BY date HAVING sum(total) % (1::HUGEINT << 64) <> 0
