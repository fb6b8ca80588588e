"""The one way in which the dashboard writes.

A form becomes a `Change`. The queue gives it to a process of its own, which takes the write lock
as a command would, and keeps a file of its progress for the page that waits.
"""
