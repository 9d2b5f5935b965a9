"""A valve on two relays of the test PLC."""

from hal.clock import SimulatedClock

RELAYS = (
    'open_relay = { table = "coil", address = 0 }\nclose_relay = { table = "coil", address = 1 }'
)


class Motor(SimulatedClock):
    """The clock, with a valve that runs while it is slept on."""

    def __init__(self, plc, travel_s, position=0.25):
        super().__init__()
        self.plc, self.travel_s = plc, travel_s
        self.position = self.widest = self.narrowest = position
        plc.coil |= {0: 0, 1: 0}
        self.sleep(0)

    def sleep(self, seconds):
        super().sleep(seconds)
        moved = (self.plc.coil[0] - self.plc.coil[1]) * max(seconds, 0) / self.travel_s
        self.position = min(max(self.position + moved, 0), 1)
        self.widest = max(self.widest, self.position)
        self.narrowest = min(self.narrowest, self.position)
        self.plc.input[10] = round(1000 * self.position)
