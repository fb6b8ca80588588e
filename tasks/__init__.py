"""The steps of a run, each a thin Prefect task over plain functions."""
