"""The text that a figure shows for a name: the user's label, or a typeset default.

Planning a study checks its labels, so Matplotlib is imported only for a label that holds mathematics.
"""

import re
from collections.abc import Iterable, Mapping

from ..errors import InputError, suggestion
from ..experiments.records.average import average_column
from ..experiments.records.tables import column_name
from ..numerics.engine.settings import setting_names
from ..numerics.methods.method import methods

MOST_CHARACTERS = 200
OF_THE_RESULT = ("value", "error", "diagonalizations")  # as keys, these never mean a parameter of the model
OF_THE_SPECTRUM = ("fermi_energy", "energy", "dos")

_DEFAULTS = {
    "diagonalizations": "diagonalisations $N_k$",
    "dos": "density of states",
    "energy": "$E$",
    "fermi_energy": "$E_F$",
    "fhs": "FHS",
    "max_diagonalizations": "budget",
    "occupied": "occupied bands",
    "temperature": "$k_B T$",
}
_GREEK = (
    "alpha|beta|gamma|delta|epsilon|varepsilon|zeta|eta|theta|vartheta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|"
    "phi|varphi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega"
)
_SHORT_FOR = {"lam": "lambda", "lamb": "lambda", "lmbda": "lambda", "eps": "epsilon"}
_LETTER = "|".join([_GREEK, *_SHORT_FOR, "[A-Za-z]"])
_SYMBOL = re.compile(
    rf"(?P<letter>{_LETTER})(?P<index>[0-9]+|[xyz]|(?<=k)w|_(?!prime)[A-Za-z0-9]+)?(?P<prime>_?prime)?_?"
)
_COMPONENT_OF_K = re.compile(r"k\[([0-9])\]")
_DOLLAR = re.compile(r"(?<!\\)\$")


class Labels:
    """Calling it with the name of a column gives the text of that axis.

    given : the user's labels, by the parameters' own names.
    quantity : the text for "value", unless the user gives one.
    """

    def __init__(self, given: Mapping[str, str] | None = None, quantity: str = "value") -> None:
        self._given = dict(given or {})
        quantity = self._given.get("value", quantity)
        self._defaults = _DEFAULTS | {"value": quantity, "error": f"error of {quantity}"}

    def __call__(self, name: str) -> str:
        if name in self._given:
            return self._given[name]
        parameter = parameter_of(name)
        if parameter in self._given and parameter not in OF_THE_RESULT:
            return self._given[parameter]
        return self._defaults.get(name) or _typeset(parameter)

    def is_given(self, name: str) -> bool:
        """Whether the user has set this label."""
        return name in self._given


def parameter_of(column: str) -> str:
    """The name without the prefix that a table gave it."""
    name = column.removeprefix("parameter_")
    if column in (average_column(name), column_name(name, "plateaus")):
        return name
    return column


def plain(text: object) -> str:
    """A user's text, safe from being read as mathematics."""
    return str(text).replace("$", r"\$")


def _typeset(name: str) -> str:
    """A Latin or Greek letter with its index and prime, as mathematics. Any other name stays text."""
    if component := _COMPONENT_OF_K.fullmatch(name):
        return f"$k_{int(component[1]) + 1}$"
    symbol = _SYMBOL.fullmatch(name)
    if not symbol:
        return plain(name)
    text = _letters(symbol["letter"])
    if symbol["prime"]:
        text += "'"
    if symbol["index"]:
        index = _letters(symbol["index"].removeprefix("_"))
        if len(index) > 1:
            index = f"{{{index}}}"
        text += f"_{index}"
    return f"${text}$"


def _letters(word: str) -> str:
    """In mathematics. A word is upright, unless it names axes, such as xy."""
    word = _SHORT_FOR.get(word, word)
    if re.fullmatch(_GREEK, word):
        return f"\\{word}"
    if re.fullmatch("[A-Za-z]|[0-9]+|[xyzw]+", word):
        return word
    return rf"\mathrm{{{word}}}"


def check_labels(labels: object, names: Iterable[str]) -> None:
    """Refuse labels that could not be drawn. `names` are the parameters and conditions of the study."""
    if labels is None:
        return
    if not isinstance(labels, Mapping):
        raise InputError(f"labels must map names to text, such as {{'m': '$m/c$'}}, not {labels!r}.")
    own = list(names)
    known = [*own, *OF_THE_RESULT, *OF_THE_SPECTRUM, *setting_names(), *methods()]
    columns = [column(name) for name in own for column in (column_name, average_column)]
    for name, label in labels.items():
        if name not in known and name not in columns:
            raise InputError(f"labels has {name!r}, which no figure here shows. {suggestion(name, known)}")
        if fault := fault_of(label):
            raise InputError(f"The label of {name} {fault}")


def fault_of(label: object) -> str:
    """Why Matplotlib could not draw this label, as the end of a sentence. Empty if it can."""
    if not isinstance(label, str):
        return f"must be text, not {label!r}. Put it in quotes."
    if len(label) > MOST_CHARACTERS:
        return f"has {len(label):,} characters; the limit is {MOST_CHARACTERS}."
    for line in label.split("\n"):  # Matplotlib typesets each line alone
        dollars = len(_DOLLAR.findall(line))
        if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", line):
            return (
                f"has a control character: {label!r}. To keep a backslash, write r'...' in Python, and "
                "single quotes in YAML."
            )
        if dollars % 2:
            return rf"has a $ without a partner: {line}. Close it, or write \$ for the sign itself."
        if dollars and (complaint := _mathtext_complaint(line)):
            return f"is not mathematics that Matplotlib can set, which is part of TeX: {line} ({complaint})."
    return ""


def _mathtext_complaint(line: str) -> str:
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(line, prop=FontProperties(math_fontfamily="stix"))
    except RecursionError:
        return "it is nested too deeply"
    except ValueError as error:
        last_line = str(error).strip().splitlines()[-1]
        return re.sub(r"^Parse\w*Exception: |(, found .*)? +\(at char.*", "", last_line)
    return ""
