"""From a study's [esg] and its files to a generator."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, suggest
from proxylib.files import read_curve, read_curve_history
from proxylib.scenarios._driver import Driver
from proxylib.scenarios.esg._curves import principal_components
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._settings import FACTORS, CurveSettings, Dynamics, EsgSettings, Rates


def build_esg(settings: EsgSettings, drivers: Mapping[str, Driver], folder: Path, seed: int) -> Esg:
    used = {f"rates.shapes.{name}": name for name in settings.rates.shapes}
    for factor in FACTORS:
        for key in ("driver", "volatility_driver"):
            if name := getattr(getattr(settings, factor), key, None):
                used[f"{factor}.{key}"] = name
    for key, name in used.items():
        if name not in drivers:
            raise InputError(f'{key}: there is no driver "{name}". {suggest(name, drivers)}')
        is_relative, (section, part) = drivers[name].stress == "relative", key.split(".")[:2]
        if part == "shapes" and is_relative:
            raise InputError(
                f"{key}: a shape is added to the rates, so its driver must be absolute."
            )
        if key == "equity.driver" and not (is_relative or drivers[name].base):
            raise InputError(f'{key}: {name} needs stress = "relative", or a base.')
        stressed = {"driver": "level", "volatility_driver": "volatility"}.get(part, "")
        if is_relative and getattr(getattr(settings, section), stressed, None) == 0:
            raise InputError(f"{key}: a relative stress cannot move a {stressed} of 0.")

    terms, rates = _liquid(settings.curve, folder)
    dynamics = {name: getattr(settings, name) for name in Dynamics.model_fields}
    dynamics["rates"] = settings.rates.model_copy(update={"history": None, "shapes": {}})
    return Esg(
        seed=seed,
        model=Dynamics(**dynamics),
        terms=terms.tolist(),
        rates=rates.tolist(),
        ultimate=settings.curve.ultimate_forward_rate,
        alpha=settings.curve.alpha,
        shapes=_shapes(settings.rates, terms, folder),
        drivers={n: (drivers[n].stress == "relative", drivers[n].base) for n in used.values()},
    )


def _liquid(curve: CurveSettings, folder: Path) -> tuple[FloatArray, FloatArray]:
    if curve.rates:
        table = np.array(sorted(curve.rates.items()))
    else:
        chosen = curve.model_dump(include={"column", "date", "country", "unit", "compounding"})
        table = read_curve(folder / str(curve.file), curve, **chosen).to_numpy(np.float64)
    table = table[(table[:, 0] > 0) & (table[:, 0] <= (curve.last_liquid_point or np.inf))]
    if not len(table):
        raise InputError("curve.last_liquid_point comes before the curve's first term.")
    return table[:, 0], table[:, 1]


def _shapes(rates: Rates, terms: FloatArray, folder: Path) -> dict[str, list[float]]:
    shapes = {}
    for name, shape in rates.shapes.items():
        if isinstance(shape, dict):
            at, sizes = np.array(sorted(shape.items()) or [(1, 0)]).T
        elif shape == "level":
            at, sizes = terms, np.ones(len(terms))
        elif rates.history is None:
            raise InputError(
                f'rates.shapes.{name}: "{shape}" needs rates.history, a file of curves.'
            )
        else:
            history = read_curve_history(folder / rates.history.file, rates.history)
            at, components = history.columns.to_numpy(), principal_components(history.to_numpy())
            if int(shape[-1]) > len(components):
                raise InputError(f'{rates.history.file} has too few terms for "{shape}".')
            sizes = components[int(shape[-1]) - 1]
        shapes[name] = np.interp(terms, at, sizes).tolist()
    return shapes
