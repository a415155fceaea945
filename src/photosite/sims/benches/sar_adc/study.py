"""What the ADC's benches share: one calibration, one fit and one check for each setup."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from photosite.circuits.netlist import Capacitor
from photosite.circuits.sar_adc import analog
from photosite.circuits.split_dac import segments
from photosite.errors import ToolError
from photosite.pdk.devices import mim_mismatch
from photosite.results import Findings, Table
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.sar_adc import core, fitting
from photosite.sims.benches.sar_adc.calibration import Calibration, calibrate
from photosite.sims.benches.sar_adc.decks import Rig, Words
from photosite.sims.benches.sar_adc.parts import Adc, AdcSetup
from photosite.sims.charge import Branch, ChargeNetwork
from photosite.sims.charge_netlist import wiring_capacitance
from photosite.sims.lazy import cached_property
from photosite.sims.sar_model import Noise, SarModel

NO_MATCH = f"The circuit's codes are more than {fitting.MARGINS[-1]:g} LSB from the model's"
NO_NOISE = "The ADC's comparator did not decide in its noise bench"
AGREEMENT = Figures(
    "model",
    model_error=(
        "LSB",
        "Bound on the model's error at boundary and random codes it was not fitted to",
    ),
)


class Study:
    """Each part is simulated when a bench first asks for it."""

    def __init__(self, setup: AdcSetup, label: str = "") -> None:
        self.adc, self.p = Adc(setup, label), setup.parameters

    @classmethod
    def of(cls, setup: AdcSetup) -> "Study":
        study: Study = setup.shared.setdefault("sar_adc", cls(setup))
        return study

    @cached_property
    def rig(self) -> Rig:
        return Rig(self.adc, core.reference_for_range(self.adc))

    @cached_property
    def linear(self) -> SarModel:
        """The model before its curve is fitted."""
        weights = core.bit_weights(self.adc, self.rig.reference)
        return SarModel(self.p, weights[None], Polynomial([0, self.p.lsb]))

    @cached_property
    def calibration(self) -> Calibration | None:
        return calibrate(self.rig) if self.p.calibrates else None

    @cached_property
    def words(self) -> Words:
        """What the circuit stored when it calibrated itself."""
        return self.calibration.words if self.calibration else ()

    def expected_words(self) -> Words:
        """What the model says that it would store, without noise."""
        return tuple(map(int, self.linear.calibrate(Noise(), self.seed)[0]))

    @property
    def seed(self) -> int:
        return abs(self.adc.setup.conditions.seed)

    @cached_property
    def fit(self) -> fitting.Fit:
        return fitting.fit(self.rig, self.linear, self.words)

    @cached_property
    def agreement(self) -> fitting.Agreement:
        return fitting.check(self.rig, self.fit, self.words)

    def doubt(self, *, with_noise: bool = False) -> str:
        """Why the model's figures would not be the circuit's; empty if they are."""
        if np.isinf(self.agreement.margins).any():
            return NO_MATCH
        return NO_NOISE if with_noise and self._comparator_noise is None else ""

    def check(self, title: str = "The model against ngspice") -> Findings:
        """The cross-check that every figure of the model is shown with."""
        found = self.agreement
        rows: list[list[str | float]] = [
            [
                float(code),
                "boundary" if at < self.p.pieces - 1 else "random",
                margin if np.isfinite(margin) else "no match",
            ]
            for at, (code, margin) in enumerate(zip(found.codes, found.margins, strict=True))
        ]
        table = Table(
            title=title,
            columns=["Code", "Chosen as", "Transition is within"],
            units=["", "", "LSB"],
            rows=rows,
            caption="Inputs this far under and over the model's transition give the codes on "
            "either side of it in the mixed basis.",
        )
        if doubt := self.doubt():
            return Findings(unmeasured=AGREEMENT.unmeasured(doubt), tables=[table])
        return Findings(metrics=AGREEMENT.measured(model_error=found.margins.max()), tables=[table])

    @cached_property
    def _comparator_noise(self) -> float | None:
        return core.comparator_noise(self.adc)

    @cached_property
    def noise(self) -> Noise:
        """A transient has no device noise: kT/C of both inputs, and the comparator's own."""
        if self._comparator_noise is None:
            raise ToolError(NO_NOISE)
        thermal = self.adc.setup.conditions.thermal_energy
        hold, out = core.input_capacitances(self.adc, self.rig.reference)
        return Noise((thermal / hold) ** 0.5, (thermal / out) ** 0.5, self._comparator_noise)

    def mismatched(self, samples: int) -> SarModel:
        """The fitted model, for columns whose DAC plates are drawn from the PDK's mismatch."""
        plates = [part for part in analog.dac(self.p) if isinstance(part, Capacitor)]
        branches = [
            Branch((each.top, each.bottom), each.capacitance, mim_mismatch(each.width, each.length))
            for each in plates
        ]
        nodes = [segment.node for segment in segments(self.p.dac())]
        for pair, farads in wiring_capacitance("\n".join(self.adc.analog_lines)).items():
            if len(pair) == 2 and not pair.isdisjoint(nodes):
                branches.append(Branch((min(pair), max(pair)), farads))
        network = ChargeNetwork(branches, nodes, {})
        moves = dict(
            zip(
                (f"bottom{bit}" for bit in self.p.dac_bits),
                np.eye(len(self.p.dac_bits)),
                strict=True,
            )
        )
        nominal = network.solve("out", moves, network.capacitances())
        drawn = network.solve("out", moves, network.capacitances(samples, self.seed))
        return replace(self.fit.model, weights=self.fit.model.weights * drawn / nominal)
