"""A design's formula, checked so that it can only compute on the sheet's columns.

formulaic runs each factor as Python. So every factor is parsed here first, and anything but a column, a constant,
arithmetic, formulaic's transforms and NumPy's element-wise functions is refused. Columns get plain names of our own, so
that theirs may hold dots and blanks, or be those of a transform.
"""

import ast
import re
from typing import Any

import numpy as np

from lpopt_cli.base.errors import OptionError, require

EXAMPLE = 'write it as in "~ donor + condition"'
_R_NAMES = {"factor": "C"}
_OTHER_FUNCTIONS = ("abs", "round", "range", "np.where", "np.clip", "np.round", "np.around", "np.isin")
_CONSTANTS = ("np.pi", "np.e", "np.inf")
_TREATMENT_CODINGS = ("contr.treatment", "Treatment")
_PLAIN_NODES = (
    *(ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.List, ast.Tuple, ast.Dict, ast.keyword),
    *(ast.operator, ast.unaryop, ast.cmpop, ast.Load),
)


def _dotted_name(node: ast.AST) -> str | None:
    if isinstance(node, ast.Attribute):
        owner = _dotted_name(node.value)
        return owner and f"{owner}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _is_function(name: str) -> bool:
    from formulaic.transforms import TRANSFORMS

    owner, _, member = name.partition(".")
    if owner == "np" and isinstance(getattr(np, member, None), np.ufunc):
        return True
    if owner == "contr":
        return member.isalpha() and hasattr(TRANSFORMS["contr"], member)
    return name in _OTHER_FUNCTIONS or (name in TRANSFORMS and name != "np")


class DesignFormula(ast.NodeTransformer):
    """The terms of a formula over our own names for the columns, and what it says of each column."""

    def __init__(self, text: str) -> None:
        import formulaic

        self.text = text
        self.variables: dict[str, str] = {}  # our name for each column
        self.categorical: set[str] = set()
        self.references: dict[str, str] = {}
        self.levels: dict[str, list[str]] = {}
        self._quoted: list[str] = []
        self._used: list[str] = []
        try:
            parsed: Any = formulaic.Formula(
                text.strip().removeprefix("~").replace("as.factor(", "C("), _ordering="none"
            )
        except Exception as error:  # formulaic passes on those of Python's parser too
            raise OptionError(f"--design {text!r} is no formula ({str(error).splitlines()[0]}); {EXAMPLE}") from None
        require(isinstance(parsed, formulaic.SimpleFormula), f"--design {text!r} must have nothing before ~; {EXAMPLE}")
        require(len(parsed) > 1 and parsed[0] == "1", f"--design {text!r} needs its intercept and a term; {EXAMPLE}")
        terms = []
        for term in parsed:
            self._used = []
            terms.append(type(term)([self._checked(factor) for factor in term.factors]))
        self.terms: Any = formulaic.Formula(terms, _ordering="none")
        self.tested = sorted(set(self._used))  # the columns of the last term
        require(bool(self.tested), f"--design {text!r} ends in a term that names no column; {EXAMPLE}")

    def as_typed(self, text: object) -> str:
        """Put the columns' own names back into a term, a coefficient's name or a message."""
        columns = {variable: name for name, variable in self.variables.items()}
        return re.sub(r"column_\d+_", lambda found: columns.get(found[0], found[0]), str(text))

    def _variable(self, column: str) -> str:
        self._used.append(column)
        return self.variables.setdefault(column, f"column_{len(self.variables)}_")

    def _checked(self, factor: Any) -> Any:
        method = factor.eval_method.value
        if method == "literal":
            return factor
        if method == "lookup":
            return type(factor)(self._variable(factor.expr), eval_method=method)

        def unquote(found: re.Match[str]) -> str:
            self._quoted.append(found[1])
            return f"quoted_{len(self._quoted) - 1}_"

        try:
            tree = ast.parse(re.sub(r"`([^`]*)`", unquote, factor.expr), mode="eval")
        except SyntaxError:
            raise OptionError(f"--design {self.text!r} is no formula; {EXAMPLE}") from None
        return type(factor)(ast.unparse(self.visit(tree.body)), eval_method=method)

    def _refusal(self, what: str) -> OptionError:
        return OptionError(
            f"--design {self.text!r} may not use {what}; it takes the sheet's columns, arithmetic, formulaic's "
            "transforms such as C() and scale(), and NumPy's element-wise functions"
        )

    def _column_in(self, node: ast.AST) -> str | None:
        name = _dotted_name(node)
        quoted = re.fullmatch(r"quoted_(\d+)_", name or "")
        return self._quoted[int(quoted[1])] if quoted else name

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Call):
            return self._call(node)
        if (name := self._column_in(node)) is not None:
            is_coding = name.startswith("contr.") and _is_function(name)
            return node if name in _CONSTANTS or is_coding else ast.Name(self._variable(name))
        if not isinstance(node, _PLAIN_NODES):
            raise self._refusal(repr(ast.unparse(node)))
        return super().generic_visit(node)

    def _call(self, node: ast.Call) -> ast.AST:
        typed = _dotted_name(node.func) or ast.unparse(node.func)
        name = _R_NAMES.get(typed, typed)
        if name == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return ast.Name(self._variable(str(node.args[0].value)))
        if name == "relevel":
            raise OptionError(f"--design {self.text!r}: in place of relevel(), give --reference")
        if name == "Q" or not _is_function(name):
            raise self._refusal(f"{typed}()")
        if name == "C" and node.args and (column := self._column_in(node.args[0])):
            self._note_levels(column, node)
        # The second argument of C may name a coding without calling it, as in C(dose, Poly).
        codings = [
            argument for argument in node.args[1:2] if name == "C" and _is_function(_dotted_name(argument) or "")
        ]
        arguments = [argument if argument in codings else self.visit(argument) for argument in node.args]
        return ast.Call(
            ast.parse(name, mode="eval").body, arguments, [self.visit(keyword) for keyword in node.keywords]
        )

    def _note_levels(self, column: str, call: ast.Call) -> None:
        """Note the order and the reference that C() gives.

        A sheet's labels are text, so numbers among them become so.
        """
        self.categorical.add(column)
        for node in ast.walk(call):
            if isinstance(node, ast.keyword) and node.arg == "levels":
                self.levels[column] = [
                    _as_label(item) for item in getattr(node.value, "elts", ()) if isinstance(item, ast.Constant)
                ]
            if isinstance(node, ast.Call) and _dotted_name(node.func) in _TREATMENT_CODINGS:
                for base in [*node.args, *(keyword.value for keyword in node.keywords)][:1]:
                    if isinstance(base, ast.Constant):
                        self.references[column] = _as_label(base)


def _as_label(node: ast.Constant) -> str:
    label = str(node.value)
    node.value = label
    return label
