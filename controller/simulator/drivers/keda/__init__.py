"""A model of KEDA with its HorizontalPodAutoscaler, written from their sources. It is not the program itself."""

from controller.keda_import.scaling import read_scaled_object
from controller.keda_import.settings import Behavior, Keda, ScalingPolicy, ScalingRules, Trigger
from controller.simulator.drivers.keda.driver import KedaDriver

__all__ = ["Behavior", "Keda", "KedaDriver", "ScalingPolicy", "ScalingRules", "Trigger", "read_scaled_object"]
