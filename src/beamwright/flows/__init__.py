"""Stages, and the Prefect flows that alternate them."""
