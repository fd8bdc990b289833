"""Campaigns as Prefect flows, with their server, artifacts and schedules."""
