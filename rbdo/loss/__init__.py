"""Earthquake losses by Hazus, FEMA P-58 or components of your own, with demolition, collapse and repair time."""

from typing import TYPE_CHECKING

from rbdo._lazy import lazy

if TYPE_CHECKING:
    from rbdo.loss._catalogue import CatalogueEntry, find_components, hazus
    from rbdo.loss._component import Component, Price
    from rbdo.loss._criteria import ExpectedLoss, LossAtReturnPeriod
    from rbdo.loss._inventory import read_inventory
    from rbdo.loss._model import Demolition, Losses, LossModel
    from rbdo.loss._result import LossAssessment, loss_at_return_period

__all__ = [
    "CatalogueEntry",
    "Component",
    "Demolition",
    "ExpectedLoss",
    "LossAssessment",
    "LossAtReturnPeriod",
    "LossModel",
    "Losses",
    "Price",
    "find_components",
    "hazus",
    "loss_at_return_period",
    "read_inventory",
]

__getattr__, __dir__ = lazy(__name__)
