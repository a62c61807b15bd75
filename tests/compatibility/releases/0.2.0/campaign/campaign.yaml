version: 1
name: Tiny
crs: EPSG:28992
terrain: terrain.tif
geoid_height: 43.6
dikes: dike.geojson
water_side: left
corridor: 45
reflectors: reflectors.csv
runs:
- id: a
  line: main
  echoes: runs/a.h5
  trajectory: runs/a.csv
- id: b
  line: main
  echoes: runs/b.h5
  trajectory: runs/b.csv
