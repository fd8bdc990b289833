"""Campaigns as Prefect flows. Nothing outside this package imports Prefect.

Prefect reads its environment when it is imported, so that is prepared here.
"""

import os

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
)
# Each retry doubles the wait, and a lost server would hold a finished campaign up for minutes.
os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "2")
# Prefect's log goes to its server; the terminal is left to the progress bars.
os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
os.environ.setdefault("PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL", "CRITICAL")
