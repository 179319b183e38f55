"""A model of KEDA with its HorizontalPodAutoscaler, written from their sources. It is not the program itself."""

from controller.simulator.drivers.keda.driver import KedaDriver
from controller.simulator.drivers.keda.scaled_object import read_scaled_object
from controller.simulator.drivers.keda.settings import Behavior, Keda, ScalingPolicy, ScalingRules, Trigger

__all__ = ["Behavior", "Keda", "KedaDriver", "ScalingPolicy", "ScalingRules", "Trigger", "read_scaled_object"]
