"""From users' files and feeds to validated rows in the warehouse."""
