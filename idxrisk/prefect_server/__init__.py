"""The local Prefect server that a command or the service starts, so users set nothing up."""
