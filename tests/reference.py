"""Both presets, slowly and plainly: dense matrices, double precision, one candidate at a time.

It shares two parts with the package, each tested on its own: the estimate of decay and noise, and the paper's rules
for merging windows. Intervals are half-open here.
"""

import re
from itertools import combinations, product

import numpy as np
from builders import dense_band
from scipy import stats
from scipy.optimize import LinearConstraint, milp
from scipy.special import rel_entr

from lpopt_cli.model.expected import estimate_expected, sample_strips
from lpopt_cli.model.paper import WindowCall, merge_calls


def best_set(scores, start, stop):
    """The non-overlapping intervals with the largest total, from a dictionary of scores."""
    by_end = {end: [] for end in range(start, stop + 1)}
    for a, b in sorted(scores, reverse=True):
        by_end[b].append(a)
    best = {start: (0, [])}
    for end in range(start + 1, stop + 1):
        best[end] = best[end - 1]
        for a in by_end[end]:
            if best[a][0] + scores[a, end] > best[end][0]:
                best[end] = best[a][0] + scores[a, end], [*best[a][1], (a, end)]
    return [span for span in best[stop][1] if scores[span] > 1e-6]


class Sample:
    def __init__(self, counts, weights, window):
        self.valid = weights > 0
        self.weights = np.where(self.valid, weights, 0)
        self.pairs = np.triu(np.outer(self.valid, self.valid), 1)
        self.contacts = counts * np.outer(self.weights, self.weights) * self.pairs
        band, mask = dense_band(self.contacts, window), dense_band(self.pairs, window)
        profile = estimate_expected([(band[:, a:b], mask[:, a:b]) for a, b in sample_strips(self.valid)], window)
        index = np.arange(len(counts))
        self.expected = np.triu(profile.expected(len(counts)).astype(float)[np.abs(index[:, None] - index)], 1)
        self.unit = profile.unit
        self.flattened = self.contacts / np.where(self.pairs, self.expected, 1) ** 0.4

    def quantile(self, values, start, stop, q):
        pixels = values[start:stop, start:stop][self.pairs[start:stop, start:stop]]
        return (np.quantile(pixels, q, method="lower"), len(pixels)) if len(pixels) else (0, 0)

    def diagonals(self, a, b, floor, ceiling, crossing):
        """For each distance, the valid pixels inside and those in the flanks."""
        low, high = max(a - (b - a) // 2, floor), min(b + (b - a) // 2, ceiling)
        for distance in range(1, b - a):
            inside, flank = [], []
            for i in range(low, high - distance):
                j = i + distance
                if self.pairs[i, j] and not (crossing and (j < a or i >= b)):
                    (inside if a <= i and j < b else flank).append(self.contacts[i, j])
            yield inside, flank


class Paper:
    quantiles, shortest = (0.9, 0.5, 0.5), 2

    def __init__(self, maps, sites, resolution, window):
        self.samples = [Sample(counts, weights, window) for counts, weights in maps]
        self.valid = np.all([sample.valid for sample in self.samples], axis=0)
        self.sites, self.resolution, self.window, self.bins = sites, resolution, window, len(self.valid)
        self.ends = self.valid if sites is None else self.valid & sites

    def edges(self, sample, start, stop, q):
        return (sample.contacts > sample.quantile(sample.contacts, start, stop, q)[0]) & sample.pairs

    def candidates(self, start, stop):
        ends = (start + np.flatnonzero(self.ends[start:stop])).tolist()
        return [(a, b + 1) for a in ends for b in ends if self.shortest <= b + 1 - a <= self.window]

    def gain(self, edges, pairs, beta):
        beta = min(max(beta, 1e-6), 1 - 1e-6)
        return pairs * (rel_entr(edges / pairs, beta) + rel_entr(1 - edges / pairs, 1 - beta))

    def factor(self, sample, a, b):
        return 1

    def solve(self, start, stop, networks, betas):
        scores = dict.fromkeys(self.candidates(start, stop), 0)
        for sample, edges, beta in zip(self.samples, networks, betas, strict=True):
            for a, b in scores:
                gain = self.gain(edges[a:b, a:b].sum(), sample.pairs[a:b, a:b].sum(), beta)
                scores[a, b] += gain and gain * self.factor(sample, a, b)
        return best_set(scores, start, stop)

    def fit(self, start, stop, q):
        networks = [self.edges(sample, start, stop, q) for sample in self.samples]
        domains, betas = [], [0] * len(networks)
        for done in range(50):
            background = np.zeros((self.bins, self.bins), bool)
            background[start:stop, start:stop] = True
            for a, b in domains:
                background[a:b, a:b] = False
            updated = [
                edges[left].mean() if (left := background & sample.pairs).any() else beta
                for sample, edges, beta in zip(self.samples, networks, betas, strict=True)
            ]
            if done and np.abs(np.subtract(updated, betas)).max() <= 1e-5:
                break
            betas = updated
            domains = self.solve(start, stop, networks, betas)
        return domains

    def outer(self):
        calls, start = [], 0
        while True:
            stop = min(start + self.window, self.bins)
            sites = start + np.flatnonzero(self.ends[start:stop])
            found = self.fit(start, stop, self.quantiles[0])
            calls = merge_calls(calls, [WindowCall(a, b, a == sites[0], b - 1 == sites[-1]) for a, b in found])
            if stop == self.bins:
                return [(call.start, call.stop) for call in calls]
            start += self.window - round(self.window / 6)

    def test(self, sample, a, b, floor, ceiling):
        """The p-value, and whether the domain passes."""
        diagonals = list(sample.diagonals(a, b, floor, ceiling, crossing=False))
        inside, flank = ([np.mean(pair[side]) for pair in diagonals if pair[side]] for side in (0, 1))
        if not inside or not flank:
            return 1, False
        pvalue = stats.mannwhitneyu(inside, flank, alternative="greater", method="asymptotic").pvalue
        return pvalue, pvalue < 0.05

    def call(self, parent=None, level=1):
        """Rows of start, stop, level and p-value, a parent before its children."""
        for a, b in self.fit(*parent, self.quantiles[level - 1]) if parent else self.outer():
            if (a, b) != parent:
                tests = [self.test(sample, a, b, *(parent or (0, self.bins))) for sample in self.samples]
                if all(passed for _, passed in tests):
                    yield a, b, level, max(pvalue for pvalue, _ in tests)
                    if level < 3:
                        yield from self.call((a, b), level + 1)


def above(box, *others):
    means = [(box[0] + other[0]) / 2 + 1e-9 for other in others]
    errors = [(m * (box[1] + o[1]) + (0.15 * m) ** 2) ** 0.5 for m, o in zip(means, others, strict=True)]
    return np.fmin.reduce([(box[0] - o[0]) / error for o, error in zip(others, errors, strict=True)])


def squash(z):
    return np.nan_to_num(2 * np.arcsinh(z / 2))


class Default(Paper):
    quantiles, shortest, typical = (0.94, 0.25, 0.25), 4, 325_000

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.known = {}

    def edges(self, sample, start, stop, q):
        return self.soften(sample, np.full(self.bins, sample.quantile(sample.flattened, start, stop, q)[0]))

    def soften(self, sample, thresholds):
        return sample.flattened**2 / (sample.flattened**2 + np.outer(thresholds, thresholds) + 1e-300)

    def candidates(self, start, stop):
        masked = "".join(" x"[not valid] for valid in self.valid)
        gap = "x" * max(4, -(-100_000 // self.resolution))
        ends = (start + np.flatnonzero(self.valid[start:stop])).tolist()
        spans = [(a, b + 1) for a in ends for b in ends if self.shortest <= b + 1 - a <= self.window]
        return [(a, b) for a, b in spans if gap not in masked[a:b]]

    def gain(self, edges, pairs, beta):
        return pairs * max(edges / pairs - beta, 0) ** 2

    def factor(self, sample, a, b):
        side = min(25_000 // self.resolution + 1, (b - a) // 2)
        corner = slice(a, a + side), slice(b - side, b)
        ratio = np.where(sample.pairs[corner], sample.contacts[corner] / sample.expected[corner], 1).mean()
        reads = sample.expected[0, b - a - side] * side**2 / sample.unit
        return ((ratio * reads + 3) / (reads + 3)) ** 0.25 * 1.2 ** self.ends_with_sites(a, b, 0)

    def ends_with_sites(self, a, b, without_ctcf):
        return without_ctcf if self.sites is None else int(self.sites[a]) + int(self.sites[b - 1])

    def thresholds(self, sample):
        step, half = self.window - round(self.window / 2), self.window // 2
        windows = [
            sample.quantile(sample.flattened, max(centre - half, 0), centre - half + self.window, self.quantiles[0])
            for centre in range(0, self.bins + step, step)
        ]
        for position in range(self.bins):
            (first, first_pixels), (second, second_pixels) = windows[position // step : position // step + 2]
            shares = first_pixels * (step - position % step), second_pixels * (position % step)
            yield np.average([first, second], weights=shares) if any(shares) else 0

    def blocks(self):
        """One optimization over the whole chromosome, then one inside each block, twice."""
        networks = [self.soften(sample, list(self.thresholds(sample))) for sample in self.samples]
        levels = [self.solve(0, self.bins, networks, [1 - self.quantiles[0]] * len(networks))]
        for q in self.quantiles[1:]:
            levels.append([])
            for a, b in levels[-2]:
                networks = [self.edges(sample, a, b, q) for sample in self.samples]
                betas = [net[a:b, a:b][s.pairs[a:b, a:b]].mean() for net, s in zip(networks, self.samples, strict=True)]
                levels[-1] += [span for span in self.solve(a, b, networks, betas) if span != (a, b)]
        return {span for level in levels for span in level}

    def box(self, top, bottom, left, right):
        """The mean observed over expected, and its variance."""
        box = slice(max(top, 0), bottom), slice(left, right)
        above, pairs = self.samples[0].expected[box] > 0, np.all([sample.pairs[box] for sample in self.samples], axis=0)
        if not pairs.any():
            return np.nan, np.nan
        mean = np.mean([sample.contacts[box][pairs] / sample.expected[box][pairs] for sample in self.samples])
        return mean, np.mean([sample.unit / sample.expected[box][above] for sample in self.samples]) / pairs.sum()

    def odds(self, a, b):
        if (a, b) not in self.known:
            self.known[a, b] = self.contrasts(a, b) if (a, b) in self.allowed else -np.inf
        return self.known[a, b]

    def contrasts(self, a, b):
        box, half, k = self.box, (b - a) // 2, (b - a + 2) // 4
        f = min(half, round(self.window / 50))
        parted = above(box(a, b, a, b), box(a - half, a, a, a + half), box(b - half, b, b, b + half))
        bonus, tip = 0, box(a, a + k, b - k, b)
        if (b - a) * self.resolution >= 3 * self.typical and above(tip, (1, 0)) > 2.5 and all(self.real_ends(a, b)):
            beside = above(tip, box(a - k, a, b - 2 * k, b - k), box(a + k, a + 2 * k, b, b + k))
            bonus = 2 * np.clip(np.nan_to_num(beside) - 2.5, 0, 1)
        if not parted >= 0.5 and not bonus:
            return -np.inf
        corner = above(box(a, a + k, b - k, b), box(a + k, a + 2 * k, b - k, b), box(a, a + k, b - 2 * k, b - k))
        edges = [
            above(box(a, a + f, a + f, b), box(a - f, a, a + f, b)),
            above(box(a, b - f, b - f, b), box(a, b - f, b, b + f)),
        ]

        filled = squash(above(box(a, a + half, b - half, b), (1, 0)))
        return (
            bonus
            - 0.6 * np.log1p(np.exp(-2 * filled))
            - 3
            - min(0.9 * np.log((b - a) * self.resolution / self.typical) ** 2, 2)
            + (self.ends_with_sites(a, b, 2) - 2)  # peaks with no signal all have the middle rank
            + 0.4 * (squash(parted) + squash(corner))
            + 0.9 * (squash(np.fmin(*edges)) + squash(np.fmax(*edges))) / 2
        )

    def real_ends(self, a, b):
        def insulates(edge):
            for part in (4, 2, 1):
                reach = min(max((b - a) // part, 2), (self.window + round(self.window / 50)) // 2)
                low, high = max(edge - reach, 0), edge + reach
                if min(self.valid[low:edge].sum(), self.valid[edge:high].sum()) < 2:
                    if part < 4:
                        return True
                    continue
                sides = self.box(low, edge, low, edge)[0] * self.box(edge, high, edge, high)[0]
                if sides**0.5 > 1.3**0.4 * self.box(low, edge, edge, high)[0]:
                    return True
            return False

        return insulates(a), insulates(b)

    def summits(self):
        def around(a, b, step, steps):
            return [(a + i * step, b + j * step) for i, j in product(range(-steps, steps + 1), repeat=2)]

        for a, b in self.allowed:
            step = 2 ** max(int(np.log2((b - a) / 12)), 0)
            if a % step == b % step == 0 and self.odds(a, b) > -1.5:
                steps = max(int((b - a) / 4 / step + 0.5), 1)
                if all(self.odds(*other) <= self.odds(a, b) for other in around(a, b, step, steps)):
                    while step := step // 2:
                        a, b = max([(a, b), *around(a, b, step, 1)], key=lambda span: self.odds(*span))
                    yield a, b

    def outward(self):
        """Every long interval is tried, with no grid."""
        box, strip, scores = self.box, round(self.window / 50), {}
        shortest = max(-(-3 * self.typical // self.resolution), 8)
        for a, b in (span for span in self.allowed if span[1] - span[0] >= round(0.75 * shortest)):
            half, k = (b - a) // 2, (b - a + 2) // 4
            f, out, tip = (
                min(half, max(self.window // 50, 1)),
                min(k, self.window + strip - (b - a)),
                box(a, a + k, b - k, b),
            )
            first = above(box(a, a + f, a + half, b), box(a - f, a, a + half, b))
            last = above(box(a, b - half, b - f, b), box(a, b - half, b, b + f))
            if first > 0 and last > 0:
                corner = squash(above(tip, box(a - out, a, b - k, b), box(a, a + k, b, b + out)))
                empty = np.log1p(np.exp(-2 * squash(above(tip, (1, 0)))))
                sites = self.ends_with_sites(a, b, 2) / 2 - 1
                scores[a, b] = -2.25 + 0.6 * (corner + squash(min(first, last)) - empty) + sites
        scores = {span: score for span, score in scores.items() if score > 0}
        return {
            (a, b): score
            for (a, b), score in scores.items()
            if b - a >= shortest
            and score == max(s for (c, d), s in scores.items() if max(abs(c - a), abs(d - b)) <= (b - a) / 4 + 0.5)
        }

    def mended(self):
        """Each candidate's odds, once its ends are moved onto those of likelier ones that it crosses by a hair."""
        self.allowed, self.real, mended = set(self.candidates(0, self.bins)), {}, {}
        blocks = self.blocks()
        odds = {span: self.odds(*span) + 3 * (span in blocks) for span in blocks | set(self.summits())}
        outward = self.outward()
        for span, score in outward.items():
            odds[span] = max(odds.get(span, 0), 0) + 3 * score
        for a, b in sorted((span for span in odds if odds[span] > 0), key=lambda span: (-odds[span], span)):
            theirs = sorted(edge for x, y in mended if x < a < y < b or a < x < b < y for edge in (x, y))
            near = [[edge for edge in theirs if abs(edge - end) <= max((b - a) // 10, 1)] for end in (a, b)]
            moved = tuple(
                min(edges, key=lambda e: abs(e - end), default=end) for edges, end in zip(near, (a, b), strict=True)
            )
            mended.setdefault(moved if moved in self.allowed else (a, b), odds[a, b])
            real = (True, True) if (a, b) in outward else self.real_ends(a, b)
            self.real.setdefault(moved if moved in self.allowed else (a, b), real)
        return mended

    def chosen(self):
        odds = self.mended()
        rows = [[0] * len(odds)]
        for (a, b), (c, d) in combinations(odds, 2):
            shared, whole = min(b, d) - max(a, c), max(b, d) - min(a, c)
            if a < c < b < d or c < a < d < b or shared > 0.8 * whole or shared == whole - 1:
                rows.append([span in ((a, b), (c, d)) for span in odds])
        costs = -np.array(list(odds.values()))
        taken = milp(costs, constraints=LinearConstraint(rows, ub=1), integrality=1, bounds=(0, 1)).x
        return sorted((span for span, x in zip(odds, taken, strict=True) if x > 0.5), key=lambda s: (s[0], -s[1]))

    def balancing(self, sample, a, b):
        """The lift of high weights over the flanks, and on the noise."""
        half = (b - a) // 2
        parts = sample.weights[max(a - half, 0) : a], sample.weights[a:b], sample.weights[b : b + half]
        left, inside, right = (part[part > 0] for part in parts)
        if 2 * min(len(left), len(right)) < max(len(left), len(right)):
            lift = inside.mean() / np.concatenate([left, right]).mean()
        else:
            lift = (inside.mean() / max(left.mean(), right.mean()) / 1.2) ** 2
        return max(lift, 1), max(inside.mean() / sample.weights[sample.valid].mean(), 1) ** 2

    def test(self, sample, a, b, floor, ceiling):
        above = below = variance = 0
        lift, noise = self.balancing(sample, a, b)
        for inside, flank in sample.diagonals(a, b, floor, ceiling, crossing=True):
            inner, other = sum(inside), sum(flank) * lift
            if inside and flank and inner + other:
                above += inner * len(flank) / (inner + other)
                below += other * len(inside) / (inner + other)
                variance += len(inside) * len(flank) / (inner + other)
        if not variance:
            return 1, False
        pvalue = max(stats.norm.sf((above - below) / np.sqrt(variance * noise * sample.unit)), 1e-300)
        significant = pvalue < 1e-5 * min((b - a) * self.resolution / self.typical, 1) ** 2
        return pvalue, significant and above >= below * (1.3 + 0.15 * (2 - self.ends_with_sites(a, b, 2)))

    def call(self):
        chosen = self.chosen()
        real = {
            end for a, b, *_ in self.passing(chosen, ()) for end, ok in zip((a, b), self.real[a, b], strict=True) if ok
        }
        gap = "x" * max(4, -(-100_000 // self.resolution))
        runs = re.finditer(gap + "+", "".join(" x"[not valid] for valid in self.valid))
        real |= {0, self.bins, *(end for run in runs for end in run.span())}

        def adrift(end):
            return min(e for e in real if e >= end) - max(e for e in real if e <= end) > self.window / 2

        pieces = [s for s in chosen if any(adrift(end) and not ok for end, ok in zip(s, self.real[s], strict=True))]
        return self.passing(chosen, pieces)

    def passing(self, chosen, pieces):
        passed = []
        for a, b in chosen:
            around = [(c, d) for c, d in passed if c <= a and b <= d]
            tests = [self.test(sample, a, b, *(around or [(0, self.bins)])[-1]) for sample in self.samples]
            if all(fine for _, fine in tests) and (around or (a, b) not in pieces):
                passed.append((a, b))
                yield a, b, len(around) + 1, max(pvalue for pvalue, _ in tests)
