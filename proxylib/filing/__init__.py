"""The supervisor's templates for an internal model."""

from proxylib.filing._filling import Filing, Reported, fill_templates
from proxylib.filing._risks import MARKET, Risk, TemplateSettings

__all__ = ["MARKET", "Filing", "Reported", "Risk", "TemplateSettings", "fill_templates"]
