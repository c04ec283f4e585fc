"""The engine without the records: conversions, dilution, blending, printed tables, and its catalogue."""
