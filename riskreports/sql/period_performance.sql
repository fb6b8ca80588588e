FROM internal.performance_of($first_day, $last_day)
WHERE portfolio = $subject AND first_as_of = $first_day AND last_as_of = $last_day
