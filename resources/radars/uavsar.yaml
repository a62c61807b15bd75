# UAVSAR on its Gulfstream III. Sections and table I are those of Hensley, Zebker, Jones, Michel, Muellerschoen and
# Chapman, "Use of airborne SAR interferometry for monitoring deformation of large-scale man-made features".
version: 1
name: UAVSAR
wavelength: 0.2379          # table I
bandwidth: 80e6             # table I
azimuth_beamwidth: 7.5      # 0.886 wavelengths over the 1.6 m antenna of table I, assumed evenly lit
elevation_beamwidth: 40     # assumed: as wide as the range of look angles
look_side: left             # assumed
altitude: 12500             # section 5.1
incidence: 45               # assumed: the middle of the range
speed: 220                  # assumed, within the 100 to 250 m/s of table I
swath: 16000                # table I, assumed to be in slant range
smallest_look_angle: 25     # table I
largest_look_angle: 65      # table I
noise_db: -35               # assumed
steering: geographical      # section 3
steering_step: 0.5          # assumed
steering_interval: 1        # assumed
wobble: 1.5                 # assumed, to stay within the 5 m tube of section 3
yaw: 3                      # assumed
waveform: chirp             # assumed
pulse_duration: 5e-6        # the shortest of table I
sample_rate: 90e6           # assumed
pulse_rate: 420             # assumed
transmitter: {forward: 0.5, right: -0.3, down: 0.4}  # assumed
