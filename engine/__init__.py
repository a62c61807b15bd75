"""The processing engine. It knows nothing of Qt or QGIS.

Conventions, throughout:

- SI units and radians. Degrees and millimetres appear only at the edges, and then in the name.
- An echo from range R has phase −4πR/λ. An interferogram is earlier × conj(later).
- Line-of-sight displacement is positive toward the radar, vertical up, across to the right of the dike line.
- Positions in three dimensions are Earth-centred (ECEF) float64, with the coordinate on the last axis.
- Body axes are forward, right, down. Pulse and navigation times are GPS seconds of week.
"""
