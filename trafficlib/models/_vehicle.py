"""What it takes to move a car."""

from typing import Any

from .._symbolic.parameters import Model, parameter

GRAVITY = 9.81


class Vehicle(Model):
    mass: float = parameter(1500.0, "kg", above=0)
    rolling: float = parameter(0.01, "coefficient of rolling resistance", minimum=0)
    drag_area: float = parameter(0.7, "drag coefficient times frontal area, m²", minimum=0)
    air_density: float = parameter(1.2, "kg/m³", minimum=0)

    def power(self, speed: Any, acceleration: Any) -> Any:
        """Watts at the wheels on a level road, negative while braking."""
        drag = self.air_density * self.drag_area * speed**2 / 2
        return (self.mass * (acceleration + self.rolling * GRAVITY) + drag) * speed
