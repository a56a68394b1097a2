"""Methods that ignore the terrain. A map has to beat them to be worth its detail."""

from dataclasses import dataclass

from pipeline.models.model import Equation, Model
from pipeline.models.residuals import InverseDistance, Spread
from pipeline.models.sites import Sites
from terrain.compiled import Floats


@dataclass(frozen=True)
class Baseline:
    """The stations' mean or, with ``interpolate``, inverse distance from the four nearest."""

    interpolate: bool

    @property
    def factor_names(self) -> set[str]:
        return set()

    def fit(self, stations: Sites, observed: Floats) -> Model:
        mean = float(observed.mean())
        if not self.interpolate:
            return Model(Equation(mean))
        return Model(Equation(mean), Spread(stations.positions, observed - mean, InverseDistance()))
