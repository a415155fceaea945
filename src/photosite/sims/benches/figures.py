"""The metrics of a bench, declared once for both its limits and its findings."""

from photosite.results import Basis, Metric


class Figures:
    """Metrics of one basis, each given as name=(unit, description)."""

    def __init__(self, basis: Basis, **figures: tuple[str, str]) -> None:
        self._basis = basis
        self._figures = figures

    @property
    def units(self) -> dict[str, str]:
        """What `Bench.metrics` takes."""
        return {name: unit for name, (unit, _) in self._figures.items()}

    def measured(self, **values: float) -> dict[str, Metric]:
        """What `Findings.metrics` takes."""
        return {
            name: Metric(value=values[name], unit=unit, basis=self._basis, description=description)
            for name, (unit, description) in self._figures.items()
            if name in values
        }

    def unmeasured(self, reason: str, *names: str) -> dict[str, str]:
        """What `Findings.unmeasured` takes, for the named metrics or else for all."""
        return dict.fromkeys(names or self._figures, reason)
