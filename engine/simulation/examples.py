"""Surveys that are ready to fly."""

import math

from ..core.radar import SPEED_OF_LIGHT, Radar
from ..planning.platform import Platform
from .flight import Pass
from .scene import Event, Post, Scene
from .survey import Survey

# After PHARUS: C-band, 12 km slant range at 60°, 3.4 m by about 1 m. The pulse and the lever arm are assumed.
AIRCRAFT = Platform(
    Radar("chirp", 5.3e9, 45e6, 50e6, 1.5e-6, 2 * 11780 / SPEED_OF_LIGHT, 224, "left", math.radians(1.7)),
    speed=85,
    pulse_rate=150,
    altitude=6000,
    ground_range=10392,
    wobble=4,
    yaw=math.radians(3),
    transmit_lever_arm=(2.0, -0.5, 1.0),
    receive_lever_arms=((2.0, -0.5, 1.0),),
)
# After the car-borne paper: Ku-band FMCW with 200 MHz and two receivers. The rest is assumed.
CAR = Platform(
    Radar("fmcw", 17.2e9, 200e6, 192e3, 2e-3, 0.0, 384, "right", math.radians(4)),
    speed=10,
    pulse_rate=200,
    altitude=16,
    ground_range=75,
    wobble=0.15,
    yaw=0,
    transmit_lever_arm=(0.2, 0.6, -1.0),
    receive_lever_arms=((0.2, 0.6, -1.2), (0.2, 0.6, -0.8)),
    noise_db=-22,
    reflector_db=18,
    vehicle="car",
    steering="none",
)

DEMO = Survey(
    "Demo: a simulated river dike",
    Scene(
        "EPSG:28992",
        centre=(131500, 426400),
        bearing=math.radians(78),
        length=600,
        half_width=70,
        events=(
            Event(420, 0, 70, 24, vertical=-0.040),
            Event(150, 12, 32, 11, vertical=-0.008, across=0.016, power=2),
        ),
        posts=(
            Post("CR1", 40, 45, "reference"),
            Post("CR2", 230, 50, "reference"),
            Post("CR3", 400, 56, "reference"),
            Post("CR4", 565, 45, "reference"),
            Post("CR5", 430, 0, "monitor"),
            Post("CR6", 300, 30, "monitor", knock=-0.012),
        ),
    ),
    AIRCRAFT,
    (
        Pass("run1", "east", 0),
        Pass("run2", "west", 0.02, reverse=True),
        Pass("run3", "east", 30),
        Pass("run4", "east", 59.98, off_track=180),
        Pass("run5", "east", 60),
        Pass("run6", "west", 60.02, reverse=True),
        Pass("run7", "east", 100),
        Pass("run8", "west", 100.02, reverse=True),
    ),
    navigation_error=0.03,
)
