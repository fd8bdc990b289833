"""Campaigns as Prefect flows, and their stages as Prefect tasks."""

import os

import lazy_loader

# Prefect would report its use as it is imported. Its other settings are the user's.
os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")

# `tasks` loads on first use, because a single stage runs without Prefect.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["tasks"])
