"""Typed containers of sensor data. Each hands its columns to `columns`, and writes new values in their old type."""
