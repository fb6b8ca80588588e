"""Everything about portfolios, as pure functions: no database, no Prefect and no global cache."""
