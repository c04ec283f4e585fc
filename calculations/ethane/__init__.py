"""Ethane after the GSSSD standard reference data, from 91 to 675 K and up to 100 MPa."""

from calculations.ethane.states import Properties, Saturation, properties, saturation

__all__ = ["Properties", "Saturation", "properties", "saturation"]
