"""The samples of a study and their design, from a list of conditions or from a sample sheet and a formula."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lpopt_cli.api.diff.formula import DesignFormula
from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError, OptionError, abbreviate_list, require
from lpopt_cli.base.fields import is_number, parse_number
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.sources import MatrixSource, TextSource
from lpopt_cli.intervals.sample_sheet import Sheet, check_levels
from lpopt_cli.model.differential.design import Design

log = logging.getLogger("lpopt")


class Study(NamedTuple):
    names: list[str]  # of the samples
    matrices: list[MatrixSource]
    design: Design
    conditions: list[str]  # each sample's level, or its values of the tested columns
    values: list[float] | None = None  # each sample's place on a tested slope
    peaks: Sequence[TextSource] = ()


def _condition_names(names: Sequence[str]) -> list[str]:
    """Make names fit for a column and for a list with commas. A spreadsheet would run one that starts with a sign."""
    names = [name.strip() for name in names]
    require(
        len(set(names) - {"", "."}) == len(names), "each condition needs a name of its own, as in --condition WT=a.cool"
    )
    plain = [re.sub(r'^[=+@-]|[\s,"\x00-\x1f\x7f\ud800-\udfff]', "_", name) for name in names]
    distinct: list[str] = []
    for name, cleaned in zip(names, plain, strict=True):
        if plain.count(cleaned) > 1:  # as with -auxin and +auxin
            cleaned = {"+": "plus", "-": "minus"}.get(name[0], "") + cleaned
        while cleaned in distinct:
            cleaned += "_"
        distinct.append(cleaned)
    return distinct


def _reference_first(levels: Sequence[str], reference: str | None) -> list[str]:
    require(reference in (None, *levels), f"--reference {reference} is none of {abbreviate_list(levels, 8)}")
    return sorted(levels, key=lambda level: level != reference)


def study_of_conditions(conditions: Mapping[str, Sequence[MatrixSource]], reference: str | None) -> Study:
    require(
        len(conditions) >= 2, "diff needs two or more conditions; give two matrices, --condition twice, or --samples"
    )
    require(all(conditions.values()), "each condition needs at least one matrix")
    levels = _reference_first(list(conditions), reference)
    matrices = [matrix for level in levels for matrix in conditions[level]]
    groups = np.repeat(np.arange(len(levels)), [len(conditions[level]) for level in levels])
    design = Design.of_conditions(_condition_names(levels), groups)
    return Study(label_files(matrices), matrices, design, [design.conditions[group] for group in groups.tolist()])


def study_of_sheet(sheet: Sheet, text: str, reference: str | None) -> Study:
    """The formula's last term is tested. Samples that have no value for it are left out."""
    formula = DesignFormula(text)
    columns = {name: sheet.column(name, "--design") for name in sorted(formula.variables)}
    tested = formula.tested
    if left_out := [name for name in sheet.samples if not all(columns[column][name] for column in tested)]:
        log.warning("%s: %s are left out, for having no %s", sheet, abbreviate_list(left_out), " or ".join(tested))
    samples = {name: sample for name, sample in sheet.samples.items() if name not in left_out}
    cells = {name: {sample: column[sample] for sample in samples} for name, column in columns.items()}
    values = {name: _values(sheet, name, column, name in formula.categorical) for name, column in cells.items()}
    _note_numbered_labels(sheet, values, tested)
    _note_untested_interaction(formula)
    design = _design(sheet, formula, values, reference)
    if design.kind == "factor":
        conditions = [design.conditions[group] for group in design.groups]
    else:
        conditions = [":".join(f"{name}_{cells[name][sample]}" for name in tested) for sample in samples]
    slope = values[tested[0]] if design.kind == "slope" else None
    peaks = dict.fromkeys(TextSource(file) for sample in samples.values() for file in sample.peaks)
    matrices = [sample.source(name) for name, sample in samples.items()]
    return Study(
        list(samples),
        matrices,
        design,
        conditions,
        slope.tolist() if isinstance(slope, np.ndarray) else None,
        list(peaks),
    )


def _note_numbered_labels(sheet: Sheet, values: Mapping[str, Floats | list[str]], tested: Sequence[str]) -> None:
    """As DESeq2 does, ask whether whole numbers that repeat were meant as labels. A tested dose most likely was not."""
    for name, numbers in values.items():
        if isinstance(numbers, np.ndarray):
            distinct = np.unique(numbers)
            named_as_labels = name.lower() in ("condition", "group")
            repeats = len(distinct) < len(numbers) or named_as_labels
            if len(distinct) > 2 and repeats and (distinct == distinct.round()).all():
                level = logging.WARNING if name not in tested or named_as_labels else logging.INFO
                log.log(
                    level, "%s: %s holds numbers, so it is a slope; if they are labels, write C(%s)", sheet, name, name
                )


def _note_untested_interaction(formula: DesignFormula) -> None:
    """R moves interactions behind all main effects, so DESeq2 tests another term than the last one written."""
    last = formula.terms[-1]
    highest = max(reversed(formula.terms), key=lambda term: len(term.factors))
    if len(highest.factors) > len(last.factors):
        log.warning(
            "--design tests its last term, %s, where DESeq2 would test the interaction %s; to test that, write it last",
            *map(formula.as_typed, (last, highest)),
        )


def _values(path: Sheet, name: str, cells: Mapping[str, str], categorical: bool) -> Floats | list[str]:
    """Numbers, if all are numbers, and otherwise labels."""
    if missing := [sample for sample, cell in cells.items() if not cell]:
        raise LpoptError(f"{path}: {abbreviate_list(missing)} have no {name}, which --design needs; fill it in")
    if len(set(cells.values())) < 2:
        raise LpoptError(f"{path}: {name} needs two or more different values, or else leave it out of --design")
    labels = [cell for cell in cells.values() if not is_number(cell)]
    if categorical or labels:
        check_levels(path, name, set(cells.values()))
        if not categorical and len(set(cells.values()) - set(labels)) > len(set(labels)):
            log.warning("%s: %s is taken as labels and not as a slope, as %r is no number", path, name, labels[0])
        return list(cells.values())
    try:
        return np.array([parse_number(cell, name, None) for cell in cells.values()], float)
    except ValueError as problem:
        raise LpoptError(f"{path}: {problem}") from None


def _ordered_levels(formula: DesignFormula, values: Mapping[str, Any], reference: str | None) -> dict[str, list[str]]:
    """Each column of labels with its levels, from the reference that the formula or --reference names."""
    levels = {name: list(dict.fromkeys(cells)) for name, cells in values.items() if isinstance(cells, list)}
    for name, listed in formula.levels.items():
        require(set(levels[name]) <= set(listed) or not listed, f"--design lists levels of {name} that leave some out")
        levels[name] = [level for level in listed if level in levels[name]] or levels[name]
    for name, base in formula.references.items():
        require(
            base in levels[name],
            f"--design takes {base} as the reference of {name}, which has {abbreviate_list(levels[name], 8)}",
        )
        conflicts = name in formula.tested and reference in levels[name] and reference != base
        require(not conflicts, f"--design takes {base} as the reference, but --reference is {reference}; keep one")
        levels[name] = _reference_first(levels[name], base)
    factors = [name for name in formula.tested if name in levels]
    require(reference is None or bool(factors), f"--reference needs labels, but {formula.tested[0]} is a slope")
    for name in [name for name in factors if reference in levels[name]] or factors[:1]:
        levels[name] = _reference_first(levels[name], reference)
    return levels


def _design(path: Sheet, formula: DesignFormula, values: Mapping[str, Any], reference: str | None) -> Design:
    import pandas as pd

    text = formula.text
    tested = formula.tested
    levels = _ordered_levels(formula, values, reference)
    frame = pd.DataFrame({n: pd.Categorical(cells, levels[n]) if n in levels else cells for n, cells in values.items()})
    try:
        with np.errstate(all="ignore"):
            table = formula.terms.get_model_matrix(
                frame.rename(columns=formula.variables), context={}, na_action="ignore"
            )
    except Exception as error:  # a formula may call any of formulaic's functions
        raise OptionError(
            f"--design {text!r} does not fit {path} ({formula.as_typed(error).splitlines()[0]})"
        ) from None
    matrix = table.to_numpy(float, copy=True)
    terms = {formula.as_typed(term): at for term, at in table.model_spec.term_indices.items()}
    require(bool(np.isfinite(matrix).all()), f"--design {text!r} gives values that are not finite, as log(0) does")
    _check_estimable(path, matrix, terms)
    columns = matrix[:, terms[formula.as_typed(formula.terms[-1])]]
    # Centring the other columns changes no test, and keeps a column such as a year from swamping the intercept.
    matrix[:, 1 : -columns.shape[1]] -= matrix[:, 1 : -columns.shape[1]].mean(axis=0)
    sides = [frame[n].cat.codes if n in levels else frame[n] > frame[n].mean() for n in tested]
    groups = np.unique(np.column_stack(sides), axis=0, return_inverse=True)[1].ravel()
    if len(tested) == 1 and tested[0] in levels:
        firsts = np.unique(groups, return_index=True)[1]
        return Design(matrix, "factor", _condition_names(levels[tested[0]]), columns[firsts], groups, text)
    if len(tested) == columns.shape[1] == 1:
        ends = [int(columns.argmin()), int(columns.argmax())]
        names = [f"{tested[0]}_{values[tested[0]][sample]:.10g}" for sample in ends]
        return Design(matrix, "slope", _condition_names(names), columns[ends], groups, text)
    names = _condition_names(["baseline", *map(formula.as_typed, table.columns[-columns.shape[1] :])])
    return Design(matrix, "other", names, np.eye(len(names))[:, 1:], groups, text)


def _check_estimable(path: Sheet, matrix: Floats, terms: Mapping[str, Sequence[int]]) -> None:
    centred = matrix - matrix.mean(axis=0)
    scaled = centred / np.maximum(np.abs(centred).max(axis=0), 1e-300)

    def lacks_rank(names: Sequence[str]) -> bool:
        columns = [column for name in names for column in terms[name]]
        return bool(np.linalg.matrix_rank(scaled[:, columns], tol=1e-6) < len(columns))

    names = list(terms)[1:]
    if not terms[names[-1]]:
        raise LpoptError(f"{path}: the other terms leave nothing of {names[-1]} to test; put the tested term last")
    if lacks_rank(names):
        for name in list(names):  # drop those that have no part in it
            if len(names) > 1 and lacks_rank(rest := [other for other in names if other != name]):
                names = rest
        raise LpoptError(
            f"{path}: the design is confounded, as the samples cannot tell apart the columns of {' and '.join(names)}; "
            "drop one of these terms from --design, or add samples that part them"
        )
    if len(names) > 1 and len(matrix) == matrix.shape[1]:
        raise LpoptError(
            f"{path}: the {len(matrix)} samples leave no degree of freedom after {', '.join(names)}, so their "
            "variance cannot be measured; drop a term from --design, or add samples"
        )
