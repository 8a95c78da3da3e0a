"""From a study's [esg] and its files to a generator."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from proxylib.errors import InputError, suggest
from proxylib.files import read_curve_history
from proxylib.rules import Curve, Liquid, shaped
from proxylib.scenarios._driver import Driver
from proxylib.scenarios.esg._components import principal_components
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._market import Market
from proxylib.scenarios.esg._settings import FACTORS, Dynamics, EsgSettings, Rates
from proxylib.scenarios.esg._vendor import Trials


def build_esg(
    settings: EsgSettings,
    drivers: Mapping[str, Driver],
    curve: Curve,
    seed: int,
    market: Market | None = None,
    trials: Trials | None = None,
) -> Esg:
    """With a `market` or `trials`, it has yet to be `calibrated`."""
    used = {f"rates.shapes.{name}": name for name in curve.shapes}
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
        own = getattr(settings, section)
        if part == "volatility_driver" and getattr(own, "second", None) and not is_relative:
            raise InputError(f"{key}: G2++ has two volatilities, so {name} must be relative.")
        is_modelled = any(getattr(own, one, None) for one in ("swaptions", "options", "heston"))
        if is_relative and not is_modelled and getattr(own, stressed, None) == 0:
            raise InputError(f"{key}: a relative stress cannot move a {stressed} of 0.")

    dynamics = {name: getattr(settings, name) for name in Dynamics.model_fields}
    bare: dict[str, object] = {"history": None, "shapes": {}, "swaptions": None}
    dynamics["rates"] = settings.rates.model_copy(update=bare)
    dynamics["equity"] = settings.equity.model_copy(update={"options": None})
    return Esg.on(
        curve,
        seed=seed,
        model=Dynamics.model_construct(**dynamics),
        market=market,
        trials=trials,
        drivers={n: (drivers[n].stress == "relative", drivers[n].base) for n in used.values()},
    )


def with_shapes(liquid: Liquid, rates: Rates, folder: Path) -> Liquid:
    shapes = dict(liquid.shapes)
    for name, shape in rates.shapes.items():
        if name in shapes:
            raise InputError(f"rates.shapes.{name}: curve.shapes has it too. Keep one.")
        if isinstance(shape, dict) or shape == "level":
            shapes[name] = shaped(shape, liquid.terms)
        elif rates.history is None:
            raise InputError(
                f'rates.shapes.{name}: "{shape}" needs rates.history, a file of curves.'
            )
        else:
            history = read_curve_history(folder / rates.history.file, rates.history)
            at, components = history.columns.to_numpy(), principal_components(history.to_numpy())
            if int(shape[-1]) > len(components):
                raise InputError(f'{rates.history.file} has too few terms for "{shape}".')
            shapes[name] = np.interp(liquid.terms, at, components[int(shape[-1]) - 1])
    return replace(liquid, shapes=shapes)
