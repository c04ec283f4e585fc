"""The methods. Each module named here holds an `EXTENSION`; forms list them in this order."""

MODULES = (
    "spirit_floating",
    "spirit_meter",
    "spirit_weighing",
    "spirit_laboratory",
    "petroleum_hydrometer",
    "petroleum_pycnometer",
    "petroleum_two_arm",
    "reference_density",
    "ethane",
    "ultrasonic",
    "empty",
)
