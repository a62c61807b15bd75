crs: EPSG:28992
dikes: dike.geojson
series:
- file: EGMS_L2b_088_0282_IW2_VV.zip
  line: ascending
- file: EGMS_L2b_089_0282_IW2_VV.zip
  line: descending
water_levels: gauge.csv
water_side: left
