"""The tiny deck under group targets, THP limits and actions."""

from tests.support.helpers import TINY_STEPS, WITH_GAS, edited, tiny_with

GROUP_PRODUCTION = """\
GCONPROD
 G LRAT 3* 50 RATE /
/
WCONPROD
 P1 OPEN GRUP 5* 100 /
 P2 OPEN GRUP 3* 9999 1* 100 /
/
"""
GROUP_INJECTION = """\
GCONINJE
 G WATER {} /
/
WCONINJE
 I1 WATER OPEN GRUP 2* 400 /
/
"""
GROUPED = GROUP_PRODUCTION + GROUP_INJECTION.format("VREP 3* 1")
ON_THP = """\
VFPPROD
 1 2000 LIQ WCT GOR THP ' ' METRIC BHP /
 1 500 /
 10 110 /
 0 /
 0 /
 0 /
 1 1 1 1 170 180 /
 2 1 1 1 270 280 /
WCONPROD
 'P*' OPEN THP 5* 100 20 1 /
/
"""
ACTION = "ACTIONX\n A 1 /\n {} /\n/\nWELOPEN\n '{}' {} /\n/\nENDACTIO\n"


def tiny_under(keywords):
    """With a gas phase, so that the embedded Flow runs the delivered deck as it is."""
    text = edited(tiny_with(keywords + TINY_STEPS), *WITH_GAS, "FOPR\n", "FOPR\nFOPT\nFVIR\nFVPR\n")
    return edited(text, "UNIFOUT\n", "UNIFOUT\nACTDIMS\n/\nVFPPDIMS\n 2 2 1 1 1 1 /\n")
