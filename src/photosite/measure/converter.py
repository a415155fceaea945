"""The figures and plots of an ADC, the same for simulated and for captured data."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from photosite.measure.linearity import linearity
from photosite.measure.sine_fit import HIGHEST_HARMONIC, Array
from photosite.measure.spectrum import Dynamics, Tone, decibels, dynamics, effective_bits
from photosite.results import Basis, Findings, Metric, Plot, Series, Table

MISSING_BELOW = -0.9
"""LSB. A code with this DNL or less is missing, as in IEEE Std 1241."""
_CODES_DRAWN = 1 << 16
_BINS_DRAWN = 1 << 13

_STATIC = {
    "dnl_max": ("LSB", "Largest DNL: a code's width over the mean width, less one"),
    "dnl_min": ("LSB", "Smallest DNL; at -1 a code never appears"),
    "inl_max": ("LSB", "Largest INL of a transition, against the end-point line"),
    "inl_min": ("LSB", "Smallest INL of a transition, against the end-point line"),
    "inl_best_fit_max": ("LSB", "Largest INL against the least-squares line"),
    "inl_best_fit_min": ("LSB", "Smallest INL against the least-squares line"),
    "missing_codes": ("", f"Codes with a DNL of {MISSING_BELOW} LSB or less"),
}
_DYNAMIC = {
    "sndr": ("dB", "The sine over all noise and distortion, up to half the sample rate"),
    "enob": ("bit", "(SNDR - 1.76 dB) / 6.02 dB, at the level of this sine"),
    "sfdr": ("dB", "The sine over the largest spur, harmonic or not"),
    "thd": ("dB", f"Harmonics 2 to {HIGHEST_HARMONIC}, aliased ones included, over the sine"),
    "snr": ("dB", "The sine over the noise, without those harmonics"),
    "tone_level": ("dBFS", "The sine's amplitude against full scale"),
    "enob_full_scale": ("bit", "ENOB if the same noise and distortion met a full-scale sine"),
}
STATIC_UNITS = {name: unit for name, (unit, _) in _STATIC.items()}
"""The metrics of `static_findings`, as `Bench.metrics` takes them."""
DYNAMIC_UNITS = {name: unit for name, (unit, _) in _DYNAMIC.items()}
"""The metrics of `dynamic_findings`."""


def static_findings(
    transitions: ArrayLike, *, basis: Basis, first_code: int = 1, source: str = ""
) -> Findings:
    """DNL, INL and missing codes, with their plots.

    `transitions[i]` is the input, in any unit, at which the output reaches `first_code + i`; a
    missing code has the same level as the next. `source` is a sentence for the captions.
    Raises ValueError if the levels are not finite or do not change.
    """
    end_point, best_fit = linearity(transitions), linearity(transitions, "best_fit")
    codes = first_code + np.arange(end_point.inl.size, dtype=float)
    values = {
        "dnl_max": end_point.dnl.max(),
        "dnl_min": end_point.dnl.min(),
        "inl_max": end_point.inl.max(),
        "inl_min": end_point.inl.min(),
        "inl_best_fit_max": best_fit.inl.max(),
        "inl_best_fit_min": best_fit.inl.min(),
        "missing_codes": np.count_nonzero(end_point.dnl <= MISSING_BELOW + 1e-9),
    }

    def by_code(title: str, caption: str, curves: Mapping[str, Array]) -> Plot:
        return Plot(
            title=title,
            x_label="Code",
            x_unit="",
            y_label=title,
            y_unit="LSB",
            series=[_curve(name, codes[: y.size], y, _CODES_DRAWN) for name, y in curves.items()],
            caption=f"{caption} {source}".strip(),
        )

    inl = {"End point": end_point.inl, "Best fit": best_fit.inl}
    plots = [
        by_code("DNL", "Of each code between the two end codes.", {"DNL": end_point.dnl}),
        by_code("INL", "Of the transition into each code.", inl),
    ]
    return Findings(metrics=_metrics(_STATIC, values, basis), plots=plots)


def dynamic_findings(
    codes: ArrayLike | Dynamics,
    *,
    bits: int | None,
    basis: Basis,
    sample_rate: float | None = None,
    source: str = "",
) -> Findings:
    """SNDR, ENOB, SFDR, THD and SNR of a sampled sine, coherent or not, with its spectrum.

    `codes` may be what `dynamics` already made of them. Without `bits` they may be in any unit,
    and the figures against full scale are left out. `sample_rate` is in Hz. `source` is a
    sentence for the caption. Raises ValueError for under 64 samples, or constant ones.
    """
    found = codes if isinstance(codes, Dynamics) else dynamics(codes)
    values = {"sndr": found.sndr, "enob": found.enob, "sfdr": found.sfdr, "snr": found.snr}
    if found.thd is not None:
        values["thd"] = found.thd
    if bits is not None:
        level = decibels((found.fit.amplitude / 2 ** (bits - 1)) ** 2)
        values |= {"tone_level": level, "enob_full_scale": effective_bits(found.sndr - level)}
    hidden = [str(k) for k in range(2, HIGHEST_HARMONIC + 1) if k not in found.harmonics]
    overlap = (
        f"At this frequency, harmonics ({', '.join(hidden)}) alias onto DC, the sine or a lower "
        "harmonic, and count as part of it. Choose a tone that is no simple fraction of the "
        "sample rate."
    )
    return Findings(
        metrics=_metrics(_DYNAMIC, values, basis),
        plots=[_spectrum_plot(found, sample_rate, source)],
        tables=[_tone_table(found, sample_rate)],
        notes=[overlap] if hidden else [],
    )


def _metrics(
    figures: Mapping[str, tuple[str, str]], values: Mapping[str, float], basis: Basis
) -> dict[str, Metric]:
    return {
        name: Metric(value=float(values[name]), unit=unit, basis=basis, description=meaning)
        for name, (unit, meaning) in figures.items()
        if name in values
    }


def _curve(
    label: str, x: Array, y: Array, most: int, style: Literal["line", "points"] = "line"
) -> Series:
    """A series of at most `most` points, which keeps the extremes of each stretch."""
    if y.size > most:
        stretches = np.array_split(np.arange(y.size), most // 2)
        kept = np.unique([[part[y[part].argmin()], part[y[part].argmax()]] for part in stretches])
        x, y = x[kept], y[kept]
    # Rounding keeps an ideal converter's plot flat, where it would show floating-point dust.
    return Series(label=label, x=x.tolist(), y=y.round(6).tolist(), style=style)


def _spectrum_plot(found: Dynamics, sample_rate: float | None, source: str) -> Plot:
    count, rate = found.fit.residual.size, sample_rate or 1.0
    bins = np.arange(1, found.spectrum.size)
    # Bins that a fit or a symmetry has emptied would stretch the axis by hundreds of dB.
    floor = -found.sndr - decibels(count / 2) - 30

    def marks(label: str, tones: list[Tone]) -> Series:
        levels = np.maximum([decibels(tone.power) for tone in tones], floor)
        places = np.array([tone.frequency * rate for tone in tones])
        return _curve(label, places, levels, _BINS_DRAWN, "points")

    series = [
        _curve("Spectrum", bins * rate / count, found.spectrum[1:].clip(floor), _BINS_DRAWN),
        marks(f"Harmonics 2 to {HIGHEST_HARMONIC}", list(found.harmonics.values())),
        marks("Largest spur", [found.spur]),
    ]
    cycles = f"{found.fit.cycles:,.{0 if found.coherent else 2}f}"
    method = (
        "coherent, so no window is used"
        if found.coherent
        else "not coherent, so the fitted tones are drawn as lines over the Hann-windowed rest"
    )
    return Plot(
        title="Spectrum",
        x_label="Frequency" if sample_rate else "Frequency / sample rate",
        x_unit="Hz" if sample_rate else "",
        y_label="Power",
        y_unit="dBc",
        series=[each for each in series if each.x],
        caption=f"{count:,} samples of {cycles} cycles: {method}. {source}".strip(),
    )


def _tone_table(found: Dynamics, sample_rate: float | None) -> Table:
    tones = {"Sine": Tone(found.fit.frequency, 1.0)}
    tones |= {f"Harmonic {order}": tone for order, tone in found.harmonics.items()}
    tones["Largest spur"] = found.spur
    return Table(
        title="Tones",
        columns=["Tone", "Frequency" if sample_rate else "Frequency / sample rate", "Power"],
        units=["", "Hz" if sample_rate else "", "dBc"],
        rows=[
            [name, tone.frequency * (sample_rate or 1.0), decibels(tone.power)]
            for name, tone in tones.items()
        ],
        caption="Frequencies are after aliasing.",
    )
