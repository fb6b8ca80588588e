"""Market risk for the Indonesia Stock Exchange."""
