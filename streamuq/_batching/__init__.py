"""Schedules, batch layouts and the stores that hold a stream."""
