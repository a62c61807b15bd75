# PHARUS on its Citation, as flown over the dike near Gorinchem in 1999.
# Sections are those of Groot and others, "Repeat pass interferometry with PHARUS" (NRSP-2 report 00-23, 2000).
version: 1
name: PHARUS
wavelength: 0.0566          # section 3.1.1
range_resolution: 3.4       # section 3.1.1
azimuth_resolution: 1.0     # section 3.1.2
look_side: left             # section 5.1
altitude: 6000              # table 4.3; at 60° that is the 12 km of section 3.1.1
incidence: 60               # table 4.3
speed: 85                   # section 5.2
swath: 5778                 # the image of figure 5.5
smallest_look_angle: 20     # assumed
largest_look_angle: 80      # assumed
elevation_beamwidth: 24     # assumed
noise_db: -24               # assumed
steering: geographical      # section 3.2.2
steering_step: 0.5          # section 3.2.2
steering_interval: 1        # section 3.2.2
antenna_pitch: 3.5          # appendix C
oscillation: 7              # eq. 5.1
oscillation_length: 2000    # eq. 5.1
wobble: 2                   # assumed; with the oscillation it fills the 10 m of section 5.2
yaw: 3                      # assumed; section 6.3 met 16° on a windy day
waveform: chirp             # assumed
pulse_duration: 1.5e-6      # assumed
sample_rate: 50e6           # assumed, for small files; table 4.4 has 100 MHz
pulse_rate: 150             # assumed, for small files; table 4.4 has 1000 Hz after presumming
transmitter: {forward: 2.0, right: -0.5, down: 1.0}  # assumed
