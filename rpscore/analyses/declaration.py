"""The key `analyses`: questions about a sweep's table, each with the method that answers it."""

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from typing import Any

from rpscore.analyses.laws import LOGARITHMIC_AXES, Law
from rpscore.analyses.methods import FIT, LEVEL, METHODS, Method
from rpscore.analyses.precision import DEFAULT_BUDGET, PRECISION_KEYS, Precision
from rpscore.claims.declaration import READING_KEYS, Reading
from rpscore.formulas.formula import Formula, name_in_formulas
from rpscore.formulas.names import NAME
from rpscore.keys.converters import by_name, choice, is_list, listed, name_text, signed, text
from rpscore.keys.key import SIGNED_NUMBER, TEXT, Key, convert_keys, one_or_more, schema_of

_THRESHOLD_METHODS = [name for name in METHODS if name != FIT]
_KEYS_OF_KIND = {"threshold": ("in", "by", "level"), FIT: ("against", "law", "free")}
_formula = READING_KEYS["value"].convert


@dataclass(frozen=True)
class Analysis:
    """A threshold to find or laws to fit, in one value as a function of one parameter."""

    reading: Reading  # the value, its table, and the conditions that choose its rows
    x: str  # the parameter that is given as `in` or `against`, or the axis of a curve
    method_name: str
    level: float | None = None
    laws: tuple[Law, ...] = ()
    between: tuple[float, float] = (-math.inf, math.inf)
    precision: Precision | None = None
    budget: float = DEFAULT_BUDGET
    # The columns that tell groups apart, if they are not just the other swept parameters.
    grouped_by: tuple[str, ...] | None = None

    @property
    def method(self) -> Method:
        """The method that answers this analysis."""
        return METHODS[self.method_name]

    @property
    def is_fit(self) -> bool:
        """Whether this analysis fits laws. Otherwise it finds a threshold."""
        return self.method_name == FIT

    @property
    def found_names(self) -> list[str]:
        """The names of the numbers that this analysis finds, each of which has an interval."""
        free = dict.fromkeys(name for law in self.laws for name in law.free_names)
        return [*self.method.columns, *free]

    def found_columns(self, swept: Container[str]) -> dict[str, str]:
        """Name the column of each number that is found. A free name makes way for a parameter."""
        return {
            name: f"fit_{name}" if self.is_fit and name in swept else name
            for name in self.found_names
        }

    def column_of_parameter(self, name: str, swept: Container[str]) -> str:
        """Name the column of a parameter that tells groups apart, unless an answer has its name."""
        is_taken = name in (*self.found_columns(swept).values(), "law", "p_value")
        return f"{name}_parameter" if is_taken else name

    def columns(self, parameters: Iterable[str], swept: Container[str]) -> tuple[str, ...]:
        """List the columns of this analysis' table that a claim can use."""
        own = (
            ("law", "p_value") if self.is_fit else () if self.method_name == "collapse" else ("L",)
        )
        shown = (self.column_of_parameter(name, swept) for name in parameters)
        return *shown, *own, *self.found_columns(swept).values()

    @property
    def parameters_in_laws(self) -> list[str]:
        """The parameters that the laws' formulas use, besides x and their free names."""
        used = (name for law in self.laws if law.formula for name in law.formula.names)
        return [name for name in dict.fromkeys(used) if name not in (self.x, *self.found_names)]


def _name(value: Any) -> str:
    """Read the name of a parameter, with a Greek letter spelt out as in the tables."""
    return name_in_formulas(name_text(value))


def _level(value: Any) -> float:
    """Read an analysis' key `level`: the value that the measured curve has at the threshold."""
    if is_list(value):
        raise ValueError("expected one number. For several levels, write an analysis for each")
    return signed(value)


def _between(value: Any) -> tuple[float, float]:
    """Read the key `between`: the least and the greatest x to use. Either may be infinite."""
    if not is_list(value) or len(value) != 2:
        raise ValueError("expected the two ends of a range, such as [10, 1000]")
    infinite = {"inf": math.inf, "-inf": -math.inf}
    low, high = (infinite.get(str(end).replace(".", "").lower()) or signed(end) for end in value)
    if not low < high:
        raise ValueError("the first end must be below the second")
    return low, high


def _law(value: Any) -> str | Formula:
    """Read one entry of the key `law`: the name of a law, or a formula."""
    if NAME.fullmatch(text(value).replace(" ", "_")):
        return choice("law", LOGARITHMIC_AXES)(value)
    return _formula(value)


ANALYSIS_KEYS = {
    "threshold": Key(
        "The measured value in which to find a threshold: a column of the sweep's table, or a"
        " formula of columns. It needs `in`, and either `level` or `by`. An analysis has either"
        " this key or `fit`.",
        _formula,
        TEXT,
    ),
    "in": Key(
        "The name of the swept parameter whose threshold is wanted, such as `D`. It is required"
        " with `threshold`.",
        _name,
        TEXT,
    ),
    "by": Key.among(
        "method",
        _THRESHOLD_METHODS,
        "The method that locates the threshold. With `peak`, it lies where the value is largest."
        " With `crossing`, it lies where the curves of two successive sizes L cross. With"
        " `scaling`, it lies where the value is a pure power of L over three successive sizes."
        " With `collapse`, it is chosen so that the rescaled curves of all sizes coincide. With"
        " `merging`, it lies where the curves of two successive sizes come within 0.01 of each"
        " other. The default is `level`, which needs the key of that name.",
    ),
    "level": Key(
        "One number. The threshold is the value of the parameter at which the measured value"
        " passes this number. Give either this key or another method under `by`.",
        _level,
        SIGNED_NUMBER,
    ),
    "fit": Key(
        "The measured value to which laws are fitted: a column of the sweep's table, a formula of"
        " columns, or a curve such as `density_series_A`. It needs `against` and `law`. An"
        " analysis has either this key or `threshold`.",
        _formula,
        TEXT,
    ),
    "against": Key(
        "The variable x of a fit: the name of a swept parameter, or the axis of a curve, such as"
        " `t` or `r`. It is required with `fit`.",
        _name,
        TEXT,
    ),
    "law": Key(
        "The law to fit, or a list of laws to compare. The named laws are `power` for a x^b,"
        " `exponential` for a exp(b x), `logarithmic` for a + b ln x, and `linear` for a + b x. A"
        " formula such as `a * (p - p_c)^beta` also needs `free`. A law is required with `fit`.",
        listed(_law),
        one_or_more(TEXT),
    ),
    "free": Key(
        "The names to fit in a formula under `law`, each with its starting value, as in"
        " `{a: 1, p_c: 0.06, beta: 0.5}`. The named laws do not need it.",
        by_name(signed),
        {"type": "object"},
    ),
    "between": Key(
        "The range of the parameter or the axis to use, as its two ends, such as `[10, 1000]`. An"
        " end may be `inf` or `-inf`. By default the whole range is used.",
        _between,
        {"type": "array", "items": SIGNED_NUMBER, "minItems": 2, "maxItems": 2},
    ),
    "table": replace(
        READING_KEYS["table"],
        description="The name of the sweep to analyse. You may leave it out if there is only one"
        " sweep.",
    ),
    "at": READING_KEYS["at"],
    "where": READING_KEYS["where"],
    "precision": replace(
        PRECISION_KEYS["precision"],
        description="The half-width that you want of the 95% confidence interval of the threshold,"
        " or of the fitted parameters: a number, or a percentage of the value such as `0.5%`. The"
        " workflow adds replicas and grid points in rounds, until the interval is that narrow or"
        " the `budget` is spent. By default nothing is added.",
    ),
    "budget": PRECISION_KEYS["budget"],
}


def read_analysis(entry: Any) -> Analysis:
    """Build an `Analysis` from its entry in a config, or raise `ValueError`."""
    keys = convert_keys(entry, ANALYSIS_KEYS)
    if len(kinds := [kind for kind in _KEYS_OF_KIND if kind in keys]) != 1:
        raise ValueError("give either `threshold` or `fit`, with the column to analyse")
    kind, (other,) = kinds[0], set(_KEYS_OF_KIND) - set(kinds)
    x_key = _KEYS_OF_KIND[kind][0]
    for name in _KEYS_OF_KIND[other]:
        if name in keys:
            own = ", ".join(f"`{key}`" for key in _KEYS_OF_KIND[kind])
            raise ValueError(f"`{name}` belongs to a `{other}`. A `{kind}` takes {own}")
    if x_key not in keys:
        raise ValueError(f"a `{kind}` needs `{x_key}`, which names the parameter that is varied")
    if "budget" in keys and "precision" not in keys:
        raise ValueError("`budget` limits what `precision` adds, so it needs that key too")
    rows = {name: keys[name] for name in ("table", "at", "where") if name in keys}
    return Analysis(
        reading=Reading(keys[kind], **rows),
        x=keys[x_key],
        method_name=FIT if kind == FIT else _threshold_method(keys),
        laws=_laws(keys) if kind == FIT else (),
        **{name: keys[name] for name in ("level", "between", *PRECISION_KEYS) if name in keys},
    )


def _threshold_method(keys: dict[str, Any]) -> str:
    """Return the name of a threshold's method, which `by` gives or `level` implies."""
    method = keys.get("by", LEVEL)
    if ("level" in keys) != (method == LEVEL):
        others = ", ".join(name for name in _THRESHOLD_METHODS if name != LEVEL)
        raise ValueError(f"give either a `level`, or `by` with one of: {others}")
    return method


def _laws(keys: dict[str, Any]) -> tuple[Law, ...]:
    """Return the laws of a fit, each formula with those of the `free` names that it uses."""
    if "law" not in keys:
        raise ValueError(f"a `fit` needs a `law`: {', '.join(LOGARITHMIC_AXES)}, or a formula")
    free = {name_in_formulas(name): start for name, start in keys.get("free", {}).items()}
    formulas = [law for law in keys["law"] if isinstance(law, Formula)]
    for name in free:
        if name in (keys["against"], "law", "p_value", "note") or name.endswith(("_low", "_high")):
            raise ValueError(f"free: {name!r} is taken by the parameter or by a column: rename it")
        if not any(name in formula.names for formula in formulas):
            raise ValueError(f"free: no formula in `law` uses {name!r}")
    laws = [
        Law(law.text, law, tuple(pair for pair in free.items() if pair[0] in law.names))
        if isinstance(law, Formula)
        else Law(law)
        for law in keys["law"]
    ]
    for law in laws:
        if not law.free:
            raise ValueError(
                f"law: {law.name} needs `free`, with a starting value for each name to fit"
            )
    return tuple(laws)


ANALYSES_KEY = Key(
    "Thresholds to find and laws to fit in the sweeps' tables, each under a name of your choice"
    " and with the keys of an analysis. Each gets the table `tables/<name>.csv` and a figure. By"
    " default there are none.",
    by_name(read_analysis),
    {"type": "object", "additionalProperties": schema_of(ANALYSIS_KEYS)},
    {},
)
