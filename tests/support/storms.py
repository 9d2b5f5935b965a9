from datetime import datetime

import numpy as np

from readers.rain.record import Rain
from sim.rain.source import RainSource


def storm(inches=2.0, hours=4.0, *, after_hours=2.0, days=1.0):
    times_h = np.array([0, after_hours, after_hours + hours, 24 * days])
    depths = np.array([0, 0, inches, inches]) * 0.0254
    return RainSource(Rain(datetime(2024, 6, 1), 3600 * times_h, depths), "a test storm")
