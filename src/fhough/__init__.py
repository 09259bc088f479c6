"""All-sky search for continuous gravitational waves by the FrequencyHough method.

Section and equation names refer to Astone et al., Phys. Rev. D 90, 042002 (2014).
"""

__version__ = "0.2.0"
