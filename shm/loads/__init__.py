"""Load models: extremes, fatigue, safety factors from measurements, and simulated traffic."""

from shm.loads.influence import InfluenceLine
from shm.loads.traffic import Lane, Traffic
from shm.loads.vehicles import Flow, Population, road_mix

__all__ = ["Flow", "InfluenceLine", "Lane", "Population", "Traffic", "road_mix"]
