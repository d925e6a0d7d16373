"""The samples of a study and their design, from a list of conditions or from a sample sheet and a formula."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError, OptionError, abbreviate_list, require
from lpopt_cli.base.fields import MISSING, is_number, parse_number
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.labels import label_files
from lpopt_cli.intervals.sample_sheet import Sample, check_levels, read_sheet
from lpopt_cli.model.differential.design import Design

log = logging.getLogger("lpopt")

_EXAMPLE = 'write it as in "~ donor + condition"'


class Study(NamedTuple):
    names: list[str]  # of the samples
    matrices: list[PathLike]
    design: Design
    peaks: Sequence[PathLike] = ()


def _condition_names(names: Sequence[str]) -> list[str]:
    """Names become column names and items of a list with commas."""
    names = [re.sub(r'^[=+@-]|[\s,"\x00-\x1f\x7f\ud800-\udfff]', "_", name.strip()) for name in names]
    require(
        len(set(names) - {"", "."}) == len(names), "each condition needs a name of its own, as in --condition WT=a.cool"
    )
    return names


def _reference_first(levels: Sequence[str], reference: str | None) -> list[str]:
    require(reference in (None, *levels), f"--reference {reference} is none of {abbreviate_list(levels, 8)}")
    return sorted(levels, key=lambda level: level != reference)


def study_of_conditions(conditions: Mapping[str, Sequence[PathLike]], reference: str | None) -> Study:
    require(
        len(conditions) >= 2, "diff needs two or more conditions; give two matrices, --condition twice, or --samples"
    )
    require(all(conditions.values()), "each condition needs at least one matrix")
    levels = _reference_first(list(conditions), reference)
    matrices = [matrix for level in levels for matrix in conditions[level]]
    groups = np.repeat(np.arange(len(levels)), [len(conditions[level]) for level in levels])
    return Study(label_files(matrices), matrices, Design.of_conditions(_condition_names(levels), groups))


def study_of_sheet(path: Path, text: str, reference: str | None) -> Study:
    """The formula's last term is tested. Samples that have no value for it are left out."""
    samples, formula = read_sheet(path), _parse(text)
    columns = {name: _column(path, samples, name) for name in sorted(map(str, formula.required_variables))}
    tested = sorted(str(name) for factor in formula[-1].factors for name in factor.required_variables)
    require(bool(tested), f"--design {text!r} ends in a term that names no column; {_EXAMPLE}")
    if left_out := [name for name in samples if not all(columns[column][name] for column in tested)]:
        log.warning("%s: %s are left out, for having no %s", path, abbreviate_list(left_out), " or ".join(tested))
    samples = {name: sample for name, sample in samples.items() if name not in left_out}
    categorical = {name for name in columns if re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", text)}
    values = {
        name: _values(path, name, {sample: cells[sample] for sample in samples}, name in categorical)
        for name, cells in columns.items()
    }
    for name in sorted(values.keys() - tested):
        if isinstance(numbers := values[name], np.ndarray) and _look_like_labels(numbers):
            log.warning("%s: %s holds numbers, so it is a slope; if they are labels, write C(%s)", path, name, name)
    peaks = list(dict.fromkeys(file for sample in samples.values() for file in sample.peaks))
    design = _design(path, text, formula, values, tested, reference)
    return Study(list(samples), [sample.matrix for sample in samples.values()], design, peaks)


def _parse(text: str) -> Any:
    import formulaic

    try:
        formula: Any = formulaic.Formula(text.strip().removeprefix("~"), _ordering="none")
    except Exception as error:  # formulaic passes on those of Python's parser too
        raise OptionError(f"--design {text!r} is no formula ({str(error).splitlines()[0]}); {_EXAMPLE}") from None
    require(isinstance(formula, formulaic.SimpleFormula), f"--design {text!r} must have nothing before ~; {_EXAMPLE}")
    require(len(formula) > 1 and formula[0] == "1", f"--design {text!r} needs its intercept and a term; {_EXAMPLE}")
    return formula


def _column(path: Path, samples: Mapping[str, Sample], name: str) -> dict[str, str]:
    """Each sample's value. It is empty where the sheet has none, or has NA as R writes it."""
    if name.lower() == "sample":
        return {sample: sample for sample in samples}
    known = next(iter(samples.values())).cells
    if name.lower() not in known:
        others = f"its other columns are {abbreviate_list(known, 8)}" if known else "it has no other columns"
        raise LpoptError(f"{path}: has no column {name}, which --design needs; {others}")
    for label, sample in samples.items():
        if len(sample.cells[name.lower()]) > 1:
            raise LpoptError(f"{path}: the lanes of {label} differ in {name}; give each library a name of its own")
    cells = {label: sample.cells[name.lower()][0] for label, sample in samples.items()}
    return {label: "" if cell in MISSING else cell for label, cell in cells.items()}


def _values(path: Path, name: str, cells: Mapping[str, str], categorical: bool) -> Floats | list[str]:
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


def _look_like_labels(numbers: Floats) -> bool:
    distinct = np.unique(numbers)
    return 2 < len(distinct) < len(numbers) and bool((distinct == distinct.round()).all())


def _design(
    path: Path, text: str, formula: Any, values: Mapping[str, Any], tested: Sequence[str], reference: str | None
) -> Design:
    import pandas as pd

    levels = {name: list(dict.fromkeys(cells)) for name, cells in values.items() if isinstance(cells, list)}
    factors = [name for name in tested if name in levels]
    require(reference is None or bool(factors), f"--reference needs labels, but {tested[0]} is a slope")
    for name in [name for name in factors if reference in levels[name]] or factors[:1]:
        levels[name] = _reference_first(levels[name], reference)
    frame = pd.DataFrame({n: pd.Categorical(cells, levels[n]) if n in levels else cells for n, cells in values.items()})
    try:
        with np.errstate(all="ignore"):
            table = formula.get_model_matrix(frame, context={}, na_action="ignore")
    except Exception as error:  # a formula may call any of formulaic's functions
        raise OptionError(f"--design {text!r} does not fit {path} ({str(error).splitlines()[0]})") from None
    matrix, terms = table.to_numpy(float), {str(term): at for term, at in table.model_spec.term_indices.items()}
    require(bool(np.isfinite(matrix).all()), f"--design {text!r} gives values that are not finite, as log(0) does")
    _check_estimable(path, matrix, terms)
    columns = matrix[:, terms[str(formula[-1])]]
    # Centring the other columns changes no test, and keeps a column such as a year from swamping the intercept.
    matrix[:, 1 : -columns.shape[1]] -= matrix[:, 1 : -columns.shape[1]].mean(axis=0)
    sides = [frame[n].cat.codes if n in levels else frame[n] > frame[n].mean() for n in tested]
    groups = np.unique(np.column_stack(sides), axis=0, return_inverse=True)[1].ravel()
    if len(tested) == 1 and factors:
        firsts = np.unique(groups, return_index=True)[1]
        return Design(matrix, "factor", _condition_names(levels[tested[0]]), columns[firsts], groups, text)
    if len(tested) == columns.shape[1] == 1:
        ends = [int(columns.argmin()), int(columns.argmax())]
        names = [f"{tested[0]}_{values[tested[0]][sample]:.10g}" for sample in ends]
        return Design(matrix, "slope", _condition_names(names), columns[ends], groups, text)
    names = _condition_names(["baseline", *table.columns[-columns.shape[1] :]])
    return Design(matrix, "other", names, np.eye(len(names))[:, 1:], groups, text)


def _check_estimable(path: Path, matrix: Floats, terms: Mapping[str, Sequence[int]]) -> None:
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
