# The PHARUS experiment (chapter 4 of the report) as it was meant to go. The dike's shape, the dates, the cover's
# coherence and the size of the secret move are assumed.
version: 1
name: The dike near Gorinchem, simulated
radar: pharus
crs: EPSG:28992
made_up_dike: {x: 122930, y: 427783, length: 400, bearing: 48}  # the aiming point of section 4.1
reflector_db: 26.8          # the smaller ones of table 4.1
navigation_error_mm: 30     # "a few centimetres", section 5.1
atmosphere_mm: 0.5
movements:
  - {chainage: 200, length: 200, width: 52, vertical_mm: -60}  # 6 cm in five months, section 4.2.1
reflectors:                 # eight, of which processing is not told that one is moved (section 4.2)
  - {id: CR1, chainage: 20, offset: 45}
  - {id: CR2, chainage: 110, offset: 60}
  - {id: CR3, chainage: 200, offset: 48, knock_mm: 15}
  - {id: CR4, chainage: 290, offset: 60}
  - {id: CR5, chainage: 380, offset: 45}
  - {id: CR6, chainage: 25, offset: -27}
  - {id: CR7, chainage: 180, offset: 0, role: monitor}
  - {id: CR8, chainage: 225, offset: 12, role: monitor}
runs:                       # on the tracks of table 4.3
  - {id: run1, line: track33, track: 33, day: 0}
  - {id: run2, line: track63, track: 63, day: 0.02}
  - {id: run3, line: track33, track: 33, day: 50}
  - {id: run4, line: track63, track: 63, day: 50.02}
  - {id: run5, line: track33, track: 33, day: 101}
  - {id: run6, line: track63, track: 63, day: 101.02}
  - {id: run7, line: track33, track: 33, day: 152.18}
  - {id: run8, line: track63, track: 63, day: 152.2}
