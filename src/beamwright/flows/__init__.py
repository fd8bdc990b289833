"""Campaigns as Prefect flows, and their stages as Prefect tasks."""

import os

# Prefect would report its use as it is imported. Its other settings are the user's.
os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
