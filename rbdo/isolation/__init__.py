"""A base-isolated building under an earthquake whose spectrum is itself uncertain (Hurtado 2010, 3.3 and 4.3.2)."""

from rbdo.isolation._building import IsolatedBuilding
from rbdo.isolation._ground import COLUMNS, uncertain_spectrum

__all__ = ["COLUMNS", "IsolatedBuilding", "uncertain_spectrum"]
