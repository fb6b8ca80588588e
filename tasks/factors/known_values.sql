-- Where several values became known on one day, as after a holiday, the newest counts.
SELECT name, known_on, arg_max(value, date) AS value
FROM factors
WHERE known_on <= coalesce($as_of::DATE, 'infinity')
GROUP BY name, known_on
ORDER BY name, known_on
