# The bowl at Lost Hills (section 5.1 of the UAVSAR paper): 7 cm along the line of sight in 80 days. The real one is
# kilometres wide and this one some 200 m, so it is steeper. The paper gives no coherence; 0.82 after 31 days and
# 0.70 after 80 are assumed.
version: 1
name: An L-band subsidence bowl, simulated
radar: uavsar
crs: EPSG:32611
geoid_height: -33
made_up_dike: {x: 253000, y: 3944000, length: 400, bearing: 140}
dike_height: 0
river_width: 0
corridor: 150
navigation_error_mm: 15     # 2 to 3 cm between two passes, section 4
covers:
  field: &fallow {backscatter_db: -15, lasting: 0.6, fresh: 0.95, fading_days: 65}
  slope: *fallow
  crest: *fallow
movements:
  - {chainage: 200, length: 130, width: 100, vertical_mm: -99, shape: bowl}
reflector_db: 30
reflectors:
  - {id: CR1, chainage: 20, offset: 130}
  - {id: CR2, chainage: 20, offset: -130}
  - {id: CR3, chainage: 380, offset: 130}
  - {id: CR4, chainage: 380, offset: -130}
runs:
  - {id: may, day: 0}
  - {id: june, day: 31}     # the paper states its accuracy for pairs of 31 and 80 days (section 5.2)
  - {id: july, day: 80}
