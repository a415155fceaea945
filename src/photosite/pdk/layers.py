"""SKY130's GDS layers, as (layer, datatype)."""

Layer = tuple[int, int]

DNWELL = (64, 18)
NWELL = (64, 20)
DIFF = (65, 20)
TAP = (65, 44)
POLY = (66, 20)
LICON = (66, 44)
LI = (67, 20)
MCON = (67, 44)
MET1 = (68, 20)
VIA = (68, 44)
MET2 = (69, 20)
VIA2 = (69, 44)
MET3 = (70, 20)
VIA3 = (70, 44)
MET4 = (71, 20)
VIA4 = (71, 44)
MET5 = (72, 20)
HVI = (75, 20)
HVTP = (78, 44)
CAPM = (89, 44)
NSDM = (93, 44)
PSDM = (94, 20)
NPC = (95, 20)
CAP2M = (97, 44)
HVNTM = (125, 20)
LVTN = (125, 44)
STANDARD_CELL_ID = (81, 4)
DIODE_ID = (81, 23)
BOUNDARY = (235, 4)
FILL_BLOCKS = {
    DIFF: ((22, 24), (65, 98)),
    LI: ((67, 98),),
    MET1: ((62, 24), (68, 98)),
    MET2: ((105, 52), (69, 98)),
    MET3: ((107, 24), (70, 98)),
    MET4: ((112, 4), (71, 98)),
    MET5: ((117, 4), (72, 98)),
}
"""Keep open_pdks' density fill of each layer away, in its older numbering and in its newer."""


def label_of(conductor: Layer) -> Layer:
    """The layer whose texts name the nets of `conductor`."""
    return (conductor[0], 5)


def pin_of(conductor: Layer) -> Layer:
    """The layer whose shapes mark the pins of `conductor`."""
    return (conductor[0], 16)
