"""Coupling as river estimators, which take one sample at a time."""

from ordstream.river.anomaly import CouplingAnomaly
from ordstream.river.drift import BaselineDetector
from ordstream.river.features import CouplingFeatures
from ordstream.river.statistic import Coupling

__all__ = ["BaselineDetector", "Coupling", "CouplingAnomaly", "CouplingFeatures"]
