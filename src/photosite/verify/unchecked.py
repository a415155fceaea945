"""The PDK's rules that the check does not cover, and why. "x.*" is every rule of table x."""

_REASONS = {
    "concerns the frame, seal ring, test modules or mask data, which the shuttle adds": """
        x.1a x.9 x.12a x.12b x.12c x.12d x.12e x.15a x.15b x.16 x.19 x.21 x.23a x.23b x.23c x.23d
        x.23e x.26 x.27 x.28 licon.3 ct.3 via.1b via.3 via.4b via.4c via.5b via.5c via2.1d via2.3
        via2.4a via3.1a via3.3 via4.3 nsm.* pad.3 rdl.* mf.* x.11
        """,
    "pattern density is checked on the whole die, after fill": """
        m1.- m2.- m3.- m4.- m1.pd.* m2.pd.* m3.pd.* m4.pd.*
        """,
    "belongs to the copper back end; SKY130's is aluminium": """
        ct.irdrop.* m1.11 m1.12 m1.13 m1.14 m1.14a m1.15 via.11 via.12 via.13 via.14 via.14a
        via.irdrop.* m2.11 m2.12 m2.13 m2.14 m2.14a m2.15 via2.11 via2.12 via2.13 via2.14
        via2.irdrop.* m3.11 m3.12 m3.13 m3.14 m3.14a m3.15 via3.11 via3.12 via3.13 via3.14
        via3.irdrop.* m4.11 m4.12 m4.13 m4.14 m4.14a m4.15 m4.16 via4.irdrop.*
        """,
    "the PDK gives no value for this process": """
        capm.6 capm.12 via2.1b via2.1c via2.1e via2.1f m3.3a m3.3b m3.5 m3.5a m4.4 indm.*
        """,
    "the PDK marks it as advice, or as not checked by DRC": """
        x.4 x.7 x.8 x.17 x.18 x.20 x.22 x.23f x.29 difftap.12 licon.12 li.2 m2.3c hvdifftap.25
        """,
    "explains or follows from rules that are checked": """
        x.3 x.6 nwell.2b difftap.7 n/psd.3 n/psd.6 photo.1 npc.3 licon.11b via2.X.1 hvi.2b
        hvntm.X.1
        """,
    "relaxes a rule for special cells, which are held to the stricter rule": """
        difftap.2a licon.11c licon.11d li.1a li.3a m1.4a hvdifftap.14a
        """,
    "depends on the supply voltage of each net, which a GDS does not hold": """
        hvnwell.10 hvnwell.11 hv.*
        """,
    "refers to a list of transistor sizes that is not published": "poly.X.1 poly.X.1a",
    "applies only under the analog marker areaid.ag, which is not read": "x.2a",
    "concerns memory cores": """
        x.13 x.14 lvtn.12 ncm.* tunm.* hvi.4 hvntm.9
        """,
    "concerns devices above 5 V": """
        x.2c dnwell.3a dnwell.3b dnwell.3c dnwell.3d nwell.5a nwell.5b hvdifftap.26 pwbm.* pwdem.*
        denmos.* depmos.* extd.* uhvi.* ulvt-.* vhvi.*
        """,
    "concerns precision resistors": """
        rpm.1b rpm.1c rpm.1d rpm.1e rpm.1f rpm.1g rpm.1h rpm.1i rpm.1j rpm.1k rpm.3 rpm.4 rpm.5
        rpm.6 rpm.7 rpm.8 rpm.9 rpm.10 rpm.11 npc.5 licon.2b licon.2c licon.2d pwres.*
        """,
    "concerns bipolars, varactors, finger capacitors, RF or ESD": """
        x.24 x.25 dnwell.4 dnwell.6 dnwell.7 hvtr.* difftap.13 poly.16 licon.10 licon.19 hvntm.7
        varac.* vpp.* rfdiode.*
        """,
    "asks for a ring round the photodiodes, which may be drawn in a cell above": "photo.6 photo.7",
}

UNCHECKED = tuple(
    f"{rule}: {reason}" for reason, rules in _REASONS.items() for rule in rules.split()
)
