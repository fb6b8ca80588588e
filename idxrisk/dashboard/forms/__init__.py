"""The pages on which a user changes something. Each write ends in `submit` of writing.py."""

from idxrisk.dashboard.forms import alerts, files, history, limits, quarantine, signing_in, writing

ROUTERS = tuple(
    page.router for page in (signing_in, writing, history, alerts, quarantine, files, limits)
)
