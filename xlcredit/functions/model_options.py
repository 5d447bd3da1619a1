"""The LGD models as options. Every model in the registry is offered, with the parameters that it declares."""

from dataclasses import dataclass
from typing import Any

from xlcredit.errors import InputError
from xlcredit.models.lgd.base import LgdModel
from xlcredit.models.lgd.registry import lgd_models
from xlcredit.parameters import Choice, Parameter, Text, fraction
from xlcredit.results import ResultType
from xlcredit.sheet.options import Options
from xlcredit.warning_codes import CodedWarning

R_A = fraction("r_a", "Loading R_A of the asset return on its factor (its square is the correlation)", 0.3)
R_PD = fraction("r_pd", "The loading R for PD alone", None)


def _model_parameters() -> dict[str, Parameter]:
    """Models may share a parameter's name, and give it a meaning each, but not limits or a default of their own."""
    users: dict[str, dict[str, Parameter]] = {}
    for name, model in lgd_models().items():
        for parameter in model.parameters():
            users.setdefault(parameter.name, {})[name] = parameter
    merged = {}
    for name, declared in users.items():
        first = next(iter(declared.values()))
        if any(each.but(help=first.help) != first for each in declared.values()):
            raise TypeError(f"the models {', '.join(declared)} give {name} different limits or defaults")
        meanings = ". ".join(f"{model}: {each.help}" for model, each in declared.items())
        merged[name] = first if all(each == first for each in declared.values()) else first.but(help=meanings)
    return merged


@dataclass(frozen=True)
class _FitWarning(Text):
    """calibration.xlsx puts it in its block of options, so that the doubt travels with the parameters."""

    def warning_for(self, cell: Any) -> CodedWarning | None:
        text = self.convert(cell)
        code = "poor_fit" if "[poor_fit]" in text and "[lgd_swing]" not in text else "lgd_swing"
        return CodedWarning(code, text.replace(" [lgd_swing]", "").replace(" [poor_fit]", ""))


_PARAMETERS = _model_parameters()
MODEL_OPTIONS = (
    Choice(
        "model",
        "How LGD and EAD move with defaults",
        "fixed",
        choices=tuple(lgd_models()),
        spellings={"miu": "miu_ozdemir"},
    ),
    *_PARAMETERS.values(),
    _FitWarning("fit_warning", "A calibration's warning about these parameters, which every result then repeats", None),
)


def _parameter_names(model: str) -> list[str]:
    return [each.name for each in lgd_models()[model].parameters()]


def model_named(name: str, options: Options) -> LgdModel:
    """With those of its parameters that were given."""
    return lgd_models()[name](**options.given_among(_parameter_names(name)))


def chosen_model(options: Options) -> LgdModel:
    stray = sorted(_PARAMETERS.keys() & options.given)
    if stray and "model" not in options.given:
        takers = [name for name in lgd_models() if stray[0] in _parameter_names(name)]
        raise InputError(f"{stray[0]} does nothing without a model: add model={' or '.join(takers)}")
    return model_named(options.model, options)


def noting_unused_parameters(result: ResultType, options: Options) -> ResultType:
    unused = sorted((_PARAMETERS.keys() & options.given) - set(_parameter_names(options.model)))
    notes = [f"The model does not use {', '.join(unused)}."] if unused else []
    return result.with_messages((*result.notes, *notes), result.warnings)
