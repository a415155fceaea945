"""The benches of one pixel's decisions: every count, and the margins over corners and mismatch."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from photosite.circuits.shape_sensor import RULES
from photosite.results import Findings, Plot, Series, Table
from photosite.sensors.shape.camera import Camera
from photosite.sensors.shape.testbed import Testbed
from photosite.sensors.shape.votes import COUNTS, Votes, close_trials, every_trial, run_votes
from photosite.sims.benches.figures import Figures

DECISIONS = Figures(
    "transistor",
    wrong_decisions=("", "Of every rule, state and count of neighbours from 0 to 8"),
    decision_margin=("neighbours", "From the worst rule's threshold to a whole count; 0.5 at best"),
    gate_step=("V", "On the floating gate, for each neighbour"),
)
MARGINS = Figures(
    "transistor",
    wrong_at_corners=("", "Of the counts on both sides of each threshold, over all corners"),
    corner_margin=("neighbours", "The least decision margin over process, supply and temperature"),
    mismatch_margin=("neighbours", "The least of the mismatch samples"),
    vote_sigma=("neighbours", "Spread (σ) of a threshold from pixel to pixel"),
    binarizer_sigma=("%", "Spread (σ) of the light at which a pixel turns bright"),
)
TRANSISTOR_CORNERS, PASSIVE_CORNERS = ("tt", "ss", "ff", "sf", "fs"), ("ll", "hh")
TEMPERATURES, SUPPLY_SCALES = (-40, 85), (0.9, 1.1)
STATES = {(True, True): "Bright", (False, False): "Dark", (False, True): "Just darkened"}


def all_votes(camera: Camera) -> Votes:
    return run_votes(every_trial(), {"decisions": (camera.bed, {})})[0]


def _beyond_reach(runs: Iterable[Votes], *metrics: str) -> Findings:
    if all(votes.all_turned for votes in runs):
        return Findings()
    reason = "a rule's threshold is so far off that the ramp on its reference never turns the pixel"
    return Findings(unmeasured=dict.fromkeys(metrics, reason))


def measure_decisions(camera: Camera) -> Findings:
    votes, size = all_votes(camera), len(COUNTS)
    firsts, after = votes.trials[::size], votes.bright.reshape(-1, size)
    table = Table(
        title="A pixel's state after one pulse, by its bright neighbours",
        columns=["Pulse", "Before", *map(str, COUNTS)],
        units=[""] * (size + 2),
        rows=[
            [each.rule, STATES[each.bright, each.old], *("bright" if x else "dark" for x in row)]
            for each, row in zip(firsts, after, strict=True)
        ],
        caption="From ngspice, with the schedule's timing. Which neighbours are bright is random.",
    )
    levels = {net: votes.at("write", net).reshape(-1, size) for net in ("gate", "many")}
    rows = {each.rule: at for at, each in enumerate(firsts)}
    plots = [
        Plot(
            title=title,
            x_label="Bright neighbours",
            x_unit="",
            y_label="Voltage",
            y_unit="V",
            series=[
                Series(label=rule, x=list(COUNTS), y=levels[net][at].tolist())
                for rule, at in rows.items()
            ],
        )
        for net, title in (("gate", "The floating gate"), ("many", "The vote that it drives"))
    ]
    metrics = DECISIONS.measured(
        wrong_decisions=votes.wrong,
        decision_margin=min(camera.fit.votes.margins.values()),
        gate_step=float(-np.diff(levels["gate"]).mean()),
    )
    found = Findings(metrics=metrics, tables=[table], plots=plots)
    return found | _beyond_reach([camera.fit.votes], "decision_margin")


def _corners(bed: Testbed) -> dict[tuple[str, float, float], Votes]:
    """By corner, temperature and supply scale."""
    points = [
        *itertools.product(TRANSISTOR_CORNERS, TEMPERATURES, SUPPLY_SCALES),
        *((corner, 27, 1.0) for corner in PASSIVE_CORNERS),
    ]
    beds = {scale: bed.at_supply(scale) for scale in (*SUPPLY_SCALES, 1.0)}
    runs: dict[str, tuple[Testbed, dict[str, Any]]] = {
        f"corner_{corner}_{heat}_{scale}": (beds[scale], {"corner": corner, "temperature": heat})
        for corner, heat, scale in points
    }
    trials = [*close_trials(bed.p, ramp=False), *close_trials(bed.p, ramp=True)]
    return dict(zip(points, run_votes(trials, runs), strict=True))


def measure_margins(camera: Camera) -> Findings:
    fit, corners = camera.fit, _corners(camera.bed)
    table = Table(
        title="Decision margins, in neighbours",
        columns=["Corner", "Temperature", "vdd", *RULES, "Wrong decisions", "Binarizer's trip"],
        units=["", "degC", "V", *[""] * len(RULES), "", "V"],
        rows=[
            [
                *(corner, heat, votes.bed.rig.level("vdd")),
                *(round(margin, 3) for margin in votes.margins.values()),
                *(votes.wrong, votes.binarizer_trip),
            ]
            for (corner, heat, _), votes in corners.items()
        ],
        caption="All supplies and references scale together. Margins come from a slow ramp on the "
        "reference, and the decisions from real pulses.",
    )
    plot = Plot(
        title="Thresholds under mismatch",
        x_label="Sample",
        x_unit="",
        y_label="Threshold minus its ideal",
        y_unit="neighbours",
        series=[
            Series(
                label=rule,
                x=list(range(len(fit.mismatched))),
                y=[each.thresholds[rule] - camera.p.threshold(rule) for each in fit.mismatched],
                style="points",
            )
            for rule in RULES
        ],
        caption="A decision goes wrong at ±0.5.",
    )
    metrics = MARGINS.measured(
        wrong_at_corners=sum(votes.wrong for votes in corners.values()),
        corner_margin=min(min(votes.margins.values()) for votes in corners.values()),
        mismatch_margin=min(min(votes.margins.values()) for votes in fit.mismatched),
        vote_sigma=fit.vote_sigma,
        binarizer_sigma=100 * fit.binarizer_sigma / fit.model.threshold,
    )
    return (
        Findings(metrics=metrics, tables=[table], plots=[plot])
        | _beyond_reach(corners.values(), "corner_margin")
        | _beyond_reach(fit.mismatched, "mismatch_margin", "vote_sigma")
    )
