"""The built-in blocks, and the ADC."""

from typing import Any

from photosite.catalog.kind import Kind
from photosite.circuits import (
    averaging_bank,
    comparator,
    pixel,
    sar_adc,
    split_dac,
)
from photosite.layouts import averaging_bank as bank_layout
from photosite.layouts import comparator as comparator_layout
from photosite.layouts import pixel as pixel_layout
from photosite.layouts import sar_adc as sar_layout
from photosite.layouts import split_dac as dac_layout
from photosite.limits import Limit
from photosite.sims.benches import averaging_bank as bank_benches
from photosite.sims.benches import comparator as comparator_benches
from photosite.sims.benches import lines as line_benches
from photosite.sims.benches import pixel as pixel_benches
from photosite.sims.benches import sar_adc as sar_benches
from photosite.sims.benches import split_dac as dac_benches

BLOCKS: tuple[Kind[Any], ...] = (
    Kind(
        name="pixel",
        parameters=pixel.PixelParameters,
        circuit=pixel.pixel,
        layout=pixel_layout.component,
        benches=(*pixel_benches.BENCHES, *line_benches.LINE_BENCHES),
        limits={"fill_factor": Limit(min=0.42), "swing": Limit(min=1)},
        fits=pixel_layout.fits,
        geometry=pixel_layout.geometry,
        geometry_units={"fill_factor": ""},
        sensitive_nets=lambda p: tuple(dict.fromkeys((p.sense_node, "pd", "out"))),
        tiles_vertically=True,
    ),
    Kind(
        name="averaging_bank",
        parameters=averaging_bank.AveragingBankParameters,
        circuit=averaging_bank.averaging_bank,
        layout=bank_layout.component,
        benches=bank_benches.BENCHES,
        limits={"mean_error": Limit(max=1e-3)},
        fits=bank_layout.fits,
        sensitive_nets=lambda _: ("row", "reset", "signal"),
    ),
    Kind(
        name="comparator",
        parameters=comparator.ComparatorParameters,
        circuit=comparator.comparator,
        layout=comparator_layout.component,
        benches=comparator_benches.BENCHES,
        limits={"delay": Limit(max=100e-9)},
        fits=comparator_layout.fits,
        sensitive_nets=lambda _: ("inp", "inn", "pre_p", "pre_n", "latch_p", "latch_n"),
    ),
    Kind(
        name="split_dac",
        parameters=split_dac.SplitDacParameters,
        circuit=split_dac.split_dac,
        layout=dac_layout.component,
        benches=dac_benches.BENCHES,
        limits={"dnl_within_segments": Limit(max=0.5)},
        fits=dac_layout.fits,
        sensitive_nets=lambda p: tuple(segment.node for segment in split_dac.segments(p)),
    ),
    Kind(
        name="sar_adc",
        parameters=sar_adc.SarAdcParameters,
        circuit=sar_adc.sar_adc,
        layout=sar_layout.component,
        benches=sar_benches.BENCHES,
        limits={
            "dnl_max": Limit(max=0.25, post_layout=Limit(max=0.5)),
            "dnl_min": Limit(min=-0.125, post_layout=Limit(min=-0.375)),
            "inl_max": Limit(post_layout=Limit(max=1)),
            "inl_min": Limit(post_layout=Limit(min=-1)),
            "enob": Limit(post_layout=Limit(min=9.63)),
            "enob_with_noise": Limit(post_layout=Limit(min=9.3)),
            "analog_current": Limit(max=1.9e-6),
            "digital_current": Limit(max=15.5e-6),
            "dnl_yield": Limit(min=0.99),
            "missing_codes": Limit(max=0),
            "model_error": Limit(max=0.1),
            "model_error_mismatch": Limit(max=0.1),
            "codes_unlike_mixed": Limit(max=0),
        },
        fits=sar_layout.fits,
        geometry=sar_layout.geometry,
        geometry_units={"column_height": "um", "column_area": "um^2"},
        is_one_tile=False,
        sensitive_nets=lambda p: ("hold", *(each.node for each in split_dac.segments(p.dac()))),
    ),
)
