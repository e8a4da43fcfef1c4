"""The steps of a scheme that a user can change: each by a built-in's name, or by a function."""

from tddlib import registry
from tddlib.link.decoder import Decoder
from tddlib.plumbing import checks
from tddlib.precoders.estimators import MMSE, CustomEstimator, Estimator, LeastSquares
from tddlib.precoders.ranking import CustomSelection, Selection
from tddlib.precoders.user_function import ESTIMATOR, SELECTION, StepFunction, UserFunction, name_of

Step = str | StepFunction

ESTIMATORS = {estimator.name: estimator for estimator in (MMSE, LeastSquares())}
SELECTIONS = {rule.name: rule for rule in (Selection(), *registry.SELECTIONS)}
DECODERS = {decoder.name: decoder for decoder in (Decoder(), *registry.DECODERS)}
BUILT_IN = {"estimator": list(ESTIMATORS), "selection": list(SELECTIONS), "decoder": list(DECODERS)}


def checked(step: str, value: object) -> Step:
    """A function as it is, or a built-in's name as we spell it; or ValueError."""
    takes_function = step != "decoder"
    if callable(value) and takes_function:
        return value
    text = checks.single(value)
    for name in BUILT_IN[step]:
        if isinstance(text, str) and text.strip().lower() == name.lower():
            return name
    options = [*map(repr, BUILT_IN[step]), *["a function"] * takes_function]
    raise ValueError(f"{step} = {value!r}: must be {', '.join(options[:-1])} or {options[-1]}")


def label(step: str, value: Step) -> str:
    """For a name or a table. A function never passes for a built-in."""
    if isinstance(value, str):
        return value
    name = name_of(value).strip("<>")
    taken = {built_in.lower() for built_in in (*BUILT_IN[step], "none")}
    return f"{name}()" if name.lower() in taken else name


def estimator_of(value: Step, per_matrix: bool) -> Estimator:
    """The estimator behind a checked value."""
    if isinstance(value, str):
        return ESTIMATORS[value]
    return CustomEstimator(UserFunction(ESTIMATOR, value, per_matrix))


def selection_of(value: Step | None, per_matrix: bool) -> Selection | None:
    """The rule behind a checked value. None is the family's own."""
    if value is None or isinstance(value, str):
        return SELECTIONS[value] if value else None
    return CustomSelection(UserFunction(SELECTION, value, per_matrix))
