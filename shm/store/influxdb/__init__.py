"""Readings in InfluxDB."""

from shm.store.influxdb.readings import InfluxReadings

__all__ = ["InfluxReadings"]
