"""Pure numerics on arrays: no I/O, no frames, no orchestration."""
