"""Codes of the flags that the framework and the spirit methods raise. Other methods add their own."""

UNCALIBRATED = "uncalibrated"
CALIBRATION_EXPIRED = "calibration_expired"
INSTRUMENT_WITHDRAWN = "instrument_withdrawn"
INSTRUMENT_UNFIT = "instrument_unfit"
OUTSIDE_CALIBRATION = "outside_calibration"
VESSEL_EXPANSION_UNKNOWN = "vessel_expansion_unknown"
VOLUME_NOT_CORRECTED = "volume_not_corrected"
OVER_CAPACITY = "over_capacity"
METER_CONDITIONS = "meter_conditions"

DOUBTFUL_INSTRUMENT = frozenset(
    {UNCALIBRATED, CALIBRATION_EXPIRED, INSTRUMENT_WITHDRAWN, INSTRUMENT_UNFIT, OUTSIDE_CALIBRATION}
)
