"""Power at full size: the energy of each part in ngspice, times how often the schedule needs it."""

from collections.abc import Iterable

from photosite.circuits.shape_sensor import OUTPUT_COPIES
from photosite.sensors.shape.camera import Camera
from photosite.sensors.shape.rules import program
from photosite.sensors.shape.votes import Votes
from photosite.sims.benches.stimulus import supply_energy


def power_budget(camera: Camera, votes: Votes) -> dict[str, float]:
    """Watts by part, in the design's mode. Each is the most that any scene can cost.

    `votes` holds every trial. Scaling a periphery by its rows or columns overstates it, since its
    input buffers do not grow.
    """
    p, small, rig, run = camera.p, camera.bed.p, camera.bed.rig, camera.run
    rules, times = program(p), run.schedule.times
    controls = [pin for pin in rig.nominal if pin != "vdd"]

    def energy(pins: Iterable[str], start: float, end: float) -> float:
        return sum(supply_energy(run.waves, f"v{pin}", rig.level(pin), start, end) for pin in pins)

    # The array's last frame is in the barycenter mode, whose pulses move `level` furthest.
    pulses, start, read = len(run.steps[-1].rules), times("frame")[-1], times("read")[-1]
    first_vote, end = times("vote")[-pulses], run.schedule.now
    per_pulse = energy(controls, first_vote, read) / pulses
    per_rule = {rule: votes.energy(rule) for rule in set(rules)}
    pixel = camera.fit.frame_energy + sum(per_rule[rule] for rule in rules)
    rows, cols = p.rows / small.rows, p.cols / small.cols
    sinks = (p.cols + OUTPUT_COPIES) / (small.cols + OUTPUT_COPIES)
    reading = energy(["vdd"], read, end) / (end - read) * sinks * camera.readout.read_time
    frame = camera.readout.frame.now
    joules = {
        "Pixels": pixel * p.rows * p.cols,
        "Row drivers and references": rows
        * (energy(controls, start, first_vote) + per_pulse * len(rules)),
        "Addressing": energy(controls, read, end) * rows * cols * max(cols, 1),
        "Columns, output and bias": reading
        + energy(["vdd"], start, first_vote)
        + p.load_current * rig.level("vdd") * frame,
    }
    return {part: each / frame for part, each in joules.items()}
