"""Site files of many basins. Each list says which basin each one drains to; None is the outfall."""

TREE = [None, 0, 1, 2, 3, 4, 5, 5, 7, 8, 3]
CHAIN = [None, *range(10)]
FAN = [None, *[0] * 10]
APART = [None] * 11


def network(sinks):
    text, floors = 'name = "eleven-basins"\nunits = "us"\nperiod_s = 180\n', []
    for k, sink in enumerate(sinks, start=1):
        floors.append(100.0 if sink is None else floors[sink] + 8)
        outlet = "tailwater = 99.0" if sink is None else f'to = "POND_{sink + 1}"'
        text += f"""
[[basins]]
name = "POND_{k}"
floor = {floors[-1]}
full_depth = {5.0 + k % 3}
target_depth = 2.0
area = [[0.0, 6000.0], [{5.0 + k % 3}, 12000.0]]
catchment = 200000.0

[[gates]]
name = "V{k}"
from = "POND_{k}"
{outlet}
mount = "side"
shape = "rectangular"
height = 1.0
width = 1.0
discharge_coefficient = 0.65
"""
    return text
