"""The call on one chromosome, from open matrices to TADs in genomic coordinates."""

from collections import Counter
from dataclasses import dataclass

from lpopt_cli.base.limits import MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.domains import Domain, measure
from lpopt_cli.model.hierarchy import find_domains, find_nested
from lpopt_cli.run.advice import peak_fits
from lpopt_cli.run.columns import Columns
from lpopt_cli.run.frame import Frame
from lpopt_cli.run.study import MASKED, Job, Outcome, Study


@dataclass(frozen=True)
class Calling(Study):
    columns: Columns
    only_tests: bool = False  # given TADs are not looked into

    def run(self, job: Job) -> Outcome:
        outcome = Outcome()
        if not (loaded := self.load(job, outcome)):
            return outcome
        frame = self.frame(job, loaded, outcome)
        found: list[tuple[Tad, Domain]] = []
        homes: dict[Domain | None, Tad | None] = {None: None}  # the TAD that a domain's children name as their parent
        if job.given is not None:
            found, leaves = _test_given(frame, job, outcome)
            homes |= leaves.items()
            barren = self.only_tests or (job.sites is not None and not job.sites.bins.any())
            given = [domain for _, domain in found]
            for domain in given:
                domain.called = False
            candidates = [] if barren else find_nested(frame.problem, frame.span, given, list(leaves))
        elif outcome.report["valid_bins"] < MIN_WINDOW_BINS:
            outcome.report["skipped"] = MASKED
            return outcome
        else:
            candidates = find_domains(frame.problem, frame.span)
        for domain in candidates:
            if domain.passed:
                (start, end), parent = frame.positions(domain.span), homes[domain.parent]
                homes[domain] = parent
                if start < end:
                    tad = Tad(job.chrom, start, end, *((parent.level + 1, parent.name) if parent else (1, None)))
                    homes[domain] = tad
                    found.append((tad, domain))
                else:
                    outcome.report.setdefault("across_origin", []).append([start, end])
                    outcome.warnings.append(
                        f"the domain from {start:,} to {end:,} crosses the ring's origin, which BED cannot say, "
                        "so only --report lists it"
                    )
        outcome.tads = self.columns.fill(frame, None if job.sites is None else job.sites.peaks, found)
        outcome.report["candidates"] = _per_level([domain.level for domain in candidates])
        outcome.report["tads"] = _per_level([tad.level for tad in outcome.tads])
        outcome.peak_fits = peak_fits(frame)
        return outcome


def _test_given(frame: Frame, job: Job, outcome: Outcome) -> tuple[list[tuple[Tad, Domain]], dict[Domain, Tad]]:
    """The given TADs with their tested domains, and the bins inside those that have no children."""
    given, grid = job.given or (), frame.grid
    tested: dict[str | None, Domain] = {}
    for tad in given:
        parent, (start, stop) = tested.get(tad.parent), frame.nearest(tad)
        turn = grid.bins * (frame.ring and parent is not None and start < parent.start)  # the cut is in the parent
        tested[tad.name] = Domain(start + turn, stop + turn, tad.level, parent)
    fitting = [domain for domain in tested.values() if domain.stop - domain.start <= MAX_WINDOW_BINS]
    if len(fitting) < len(tested):
        outcome.warnings.append(
            f"TADs longer than the limit of {MAX_WINDOW_BINS:,} bins are neither tested nor looked into; "
            "try a larger bin size"
        )
    if any(tad.end > grid.end + grid.resolution for tad in given):
        outcome.warnings.append("TADs reach past the chromosome's end; the assemblies may differ")
    measure(frame.problem, fitting)
    parents = {tad.parent for tad in given}
    inner = {Domain(*frame.into(grid.inside(tad.start, tad.end)), tad.level): tad for tad in given}
    leaves = {
        leaf: tad
        for leaf, tad in inner.items()
        if tad.name not in parents and leaf.stop - leaf.start <= MAX_WINDOW_BINS
    }
    return [(tad, tested[tad.name]) for tad in given], leaves


def _per_level(levels: list[int]) -> dict[str, int]:
    return {str(level): count for level, count in sorted(Counter(levels).items())}
