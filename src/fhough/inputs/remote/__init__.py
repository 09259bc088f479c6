"""Files on other machines: GWOSC's lists of them, and their transfer."""
