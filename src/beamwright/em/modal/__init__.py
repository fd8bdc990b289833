"""A fast model of cavity-backed patches in an endless metal plane, for searches to run on.

The unknown is the field in the slot between the patch and its cavity wall. Inside, it is a sum of
waveguide modes; outside, of cylindrical waves. Nothing is meshed, so the result is smooth in the
shape. Lengths are in cavity radii, admittances over that of free space.
"""
