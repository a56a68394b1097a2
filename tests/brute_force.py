"""Each factor at one cell, by plain loops over its definition. Lengths are in cells."""

import math
import statistics

NAN = math.nan


class Ground:
    def __init__(self, heights, sea, cell_m):
        self.cell_m = cell_m
        self.known = {
            (r, c): 0.0 if sea[r][c] else float(z)
            for r, row in enumerate(heights)
            for c, z in enumerate(row)
            if sea[r][c] or not math.isnan(z)
        }
        self.sea = {cell for cell in self.known if sea[cell[0]][cell[1]]}

    def window(self, at, radius):
        return [cell for cell in self.known if steps(at, cell) <= radius]

    def heights(self, at, radius):
        return [self.known[cell] for cell in self.window(at, radius)]

    def ring(self, at, radius):
        return [z for cell, z in self.known.items() if steps(at, cell) == radius]

    def sea_ratio(self, at, radius):
        return percent([cell in self.sea for cell in self.window(at, radius)])

    def land_ratio(self, at, radius):
        return percent([cell not in self.sea for cell in self.window(at, radius)])

    def elevation(self, at):
        return self.known[at]

    def relief(self, at, radius):
        return max(self.ring(at, radius), default=NAN) - self.known[at]

    def cell_relief(self, at, width):
        block = (at[0] // width, at[1] // width)
        inside = [z for (r, c), z in self.known.items() if (r // width, c // width) == block]
        return max(inside) - min(inside)

    def rms(self, at, radius):
        squares = [(z - self.known[at]) ** 2 for z in self.heights(at, radius)]
        return math.sqrt(sum(squares) / len(squares))

    def rise(self, at, radius):
        return max(self.heights(at, radius)) - self.known[at]

    def depth(self, at, radius):
        return self.known[at] - min(self.heights(at, radius))

    def height_range(self, at, radius):
        return max(self.heights(at, radius)) - min(self.heights(at, radius))

    def position(self, at, radius):
        span = self.height_range(at, radius)
        return self.rise(at, radius) / span if span else 0.5

    def exposure(self, at, radius):
        return percent([z <= self.known[at] for z in self.heights(at, radius)])

    def shelter(self, at, radius, height):
        return percent([z <= self.known[at] + height for z in self.ring(at, radius)])

    def convergence(self, at, inner_radius, inner_height, outer_radius, outer_height):
        inner = self.shelter(at, inner_radius, inner_height)
        if inner == 0:
            inner = 100 / (8 * inner_radius)
        return 100 * (self.shelter(at, outer_radius, outer_height) - inner) / inner

    def obstacle_distance(self, at, reach, height):
        high = [cell for cell, z in self.known.items() if z >= self.known[at] + height]
        return min([reach, *(math.dist(at, cell) for cell in high)])

    def coast_distance(self, at, reach):
        return min([reach, *(math.dist(at, cell) for cell in self.sea)])

    def coast_direction(self, at, reach):
        near = [
            ((r - at[0]) ** 2 + (c - at[1]) ** 2, bearing(at, (r, c)))
            for r, c in self.sea
            if math.dist(at, (r, c)) <= reach
        ]
        return min(near)[1] if near and at not in self.sea else NAN

    def flow_direction(self, at, radius, height):
        if not 0 < self.shelter(at, radius, height) < 100:
            return NAN
        span = range(-radius, radius + 1)
        square = [(at[0] + r, at[1] + c) for r in span for c in span]
        ring = sorted((c for c in square if steps(at, c) == radius), key=lambda c: bearing(at, c))
        is_open = [self.known.get(cell, math.inf) <= self.known[at] + height for cell in ring]
        first = last = is_open.index(True)
        while is_open[first - 1]:
            first -= 1
        while is_open[(last + 1) % len(ring)]:
            last += 1
        return bearing(at, ring[math.ceil((first + last) / 2) % len(ring)])

    def flow_coast_angle(self, at, radius, height, reach):
        share = self.shelter(at, radius, height)
        if not 0 < share < 100:
            return {0: 180, 100: 0}.get(share, NAN)
        if at in self.sea:
            return 0
        turn = self.flow_direction(at, radius, height) - self.coast_direction(at, reach)
        return 90 if math.isnan(turn) else abs((turn + 180) % 360 - 180)

    def mean_height(self, at, radius):
        return statistics.fmean(self.heights(at, radius))

    def height_above_mean(self, at, radius):
        return self.known[at] - self.mean_height(at, radius)

    def height_spread(self, at, radius):
        return statistics.pstdev(self.heights(at, radius))

    def slope(self, at, radius):
        gradients = []
        for down, across in ((radius, 0), (0, radius)):
            line = [(k, (at[0] + k * down, at[1] + k * across)) for k in (-1, 0, 1)]
            (first, low), *others = [
                (k, self.known[cell]) for k, cell in line if cell in self.known
            ]
            if not others:
                return NAN
            last, high = others[-1]
            gradients.append((high - low) / ((last - first) * radius * self.cell_m))
        return math.degrees(math.atan(math.hypot(*gradients)))

    def ray(self, at, radius, degrees):
        north, east = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        stride = 1 / max(abs(north), abs(east))
        lengths = [k * stride for k in range(1, radius + 1) if k == 1 or k * stride < radius + 1e-6]
        cells = [(at[0] - round(d * north), at[1] + round(d * east)) for d in lengths]
        return [cell for cell in cells if cell in self.known]

    def horizon(self, at, radius, degrees):
        angles = (
            math.atan2(self.known[cell] - self.known[at], math.dist(at, cell) * self.cell_m)
            for cell in self.ray(at, radius, degrees)
        )
        return math.degrees(max(angles, default=NAN))

    def mean_horizon(self, at, radius):
        angles = [self.horizon(at, radius, 22.5 * point) for point in range(16)]
        return statistics.fmean([angle for angle in angles if not math.isnan(angle)] or [NAN])

    def valley_openness(self, at, radius):
        arcs = [
            180
            - self.horizon(at, radius, 22.5 * point)
            - self.horizon(at, radius, 22.5 * point + 180)
            for point in range(8)
        ]
        return max((arc for arc in arcs if not math.isnan(arc)), default=NAN)

    def sea_fetch(self, at, radius, degrees):
        cells = [cell for turn in (-15, 0, 15) for cell in self.ray(at, radius, degrees + turn)]
        return percent([cell in self.sea for cell in cells])


def steps(a, b):
    return max(abs(a[0] - b[0]), abs(a[1] - b[1]))


def bearing(a, b):
    return math.degrees(math.atan2(b[1] - a[1], a[0] - b[0])) % 360


def percent(flags):
    return 100 * sum(flags) / len(flags) if flags else NAN
