"""What a reader must know before setting a sensor's figures beside a published chip's."""

NOTES = [
    "The macro has no pads and no timing generator. Addresses, pulses and references come from "
    "outside, and no figure of power or area counts them.",
    "DRC leaves out pattern density. The metal 5 light shield, and an array of diffusion diodes, "
    "can exceed a shuttle's greatest density in a 700 µm window.",
]
NOT_EMVA = "This sensor has no EMVA 1288 figures: its noise and range are defined in their rows."
