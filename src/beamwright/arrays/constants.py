"""Physical constants, in SI units. Their digits are part of the cache's keys."""

SPEED_OF_LIGHT = 299_792_458.0
FREE_SPACE_IMPEDANCE = 376.730313412
REFERENCE_IMPEDANCE = 50.0  # of every simulated feed
