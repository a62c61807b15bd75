# The Ku-band car, from raw IMU and GNSS logs. The paper measured the trajectory only; the dike and its motion are ours.
version: 1
name: The Ku-band car, simulated
radar: car
crs: EPSG:28992
made_up_dike: {x: 155000, y: 463000, length: 120, bearing: 20}
corridor: 36
raw_logs: true
movements:
  - {chainage: 60, offset: 12, length: 30, width: 18, vertical_mm: -2, across_mm: 5}
reflector_db: 18
reflectors:
  - {id: CR1, chainage: 8, offset: 26}
  - {id: CR2, chainage: 60, offset: 33}
  - {id: CR3, chainage: 112, offset: 26}
  - {id: CR4, chainage: 60, offset: 12, role: monitor}
runs:
  - {id: drive1, line: road, day: 0, reverse: true}
  - {id: drive2, line: road, day: 1, reverse: true}
  - {id: drive3, line: road, day: 2, reverse: true}
