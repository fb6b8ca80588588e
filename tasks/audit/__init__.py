"""Judges the warehouse after a load."""

from tasks.audit.auditing import audit_prices

__all__ = ["audit_prices"]
