"""What valid data is: row schemas, audit suites, settings, exchange rules, the calendar."""
