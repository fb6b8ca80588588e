"""Judges the warehouse after a load."""

from tasks.audit.auditing import audit_prices, blocked_from

__all__ = ["audit_prices", "blocked_from"]
