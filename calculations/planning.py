"""Which method a gauging takes, and what is wrong with its shape before any value is looked at."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from calculations.batch import Column
from calculations.catalogue import FAMILIES, METHODS, PROCEDURES, QUANTITIES, TEMPERATURE_SCALES, UNITS
from calculations.decimals import quoted
from calculations.declarations import Method
from calculations.graduation import REFERENCE_TEMPERATURE
from calculations.inputs import Gauging, Reading
from calculations.procedures import Procedure
from calculations.properties import check_properties
from calculations.results import COMPETING, Problem
from calculations.vocabulary import GLASS
from calculations.wording import Text, all_of


@dataclass(frozen=True, slots=True)
class Plan:
    procedure: Procedure | None
    columns: list[Column]
    """Those whose quantity and unit are known."""
    problems: list[Problem]


def shape(gauging: Gauging) -> Hashable:
    """Equal for gaugings that have the same plan."""
    return (
        gauging.method,
        gauging.method_version,
        gauging.product.family,
        gauging.temperature_scale,
        tuple(gauging.options.items()),
        *[(reading.quantity, reading.unit) for reading in gauging.readings],
    )


def plan(gauging: Gauging) -> Plan:
    found = [_column(position, reading) for position, reading in enumerate(gauging.readings)]
    problems = [item for item in found if isinstance(item, Problem)]
    if gauging.temperature_scale not in TEMPERATURE_SCALES:
        message = Text("{given} is not a temperature scale: use {names}.")
        problems.append(
            Problem("temperature_scale", _unknown(message, gauging.temperature_scale, TEMPERATURE_SCALES))
        )

    chosen = _choose(gauging)
    if isinstance(chosen, Problem):
        problems.append(chosen)
    else:
        problems += _slot_problems(chosen.method, gauging) + _option_problems(chosen.method, gauging)
    columns = [item for item in found if isinstance(item, Column)]
    return Plan(None if isinstance(chosen, Problem) else chosen, columns, problems)


def _unknown(message: Text, given: str, known: Iterable[str], **values: object) -> str:
    return message.format(given=quoted(given), names=", ".join(known), **values)


def _column(position: int, reading: Reading) -> Column | Problem:
    quantity = QUANTITIES.get(reading.quantity)
    if quantity is None:
        message = _unknown(
            Text("{given} is not a known quantity: use {names}."), reading.quantity, QUANTITIES
        )
        return Problem("readings", message, position, "quantity")
    if reading.unit not in quantity.units:
        message = _unknown(
            Text("{label} cannot be in {given}: use {names}."),
            reading.unit,
            quantity.units,
            label=quantity.label,
        )
        return Problem(quantity.name, message, position, "unit")
    unit = UNITS[reading.unit]
    alike = [UNITS[name] for name in quantity.units if UNITS[name].dimension == unit.dimension]
    return Column(position, quantity, unit, alike[0], tuple(other for other in alike if other is not unit))


def _choose(gauging: Gauging) -> Procedure | Problem:
    family = gauging.product.family
    if family not in FAMILIES:
        return Problem(
            "family", _unknown(Text("{given} is not a family of products: use {names}."), family, FAMILIES)
        )
    fitting = [name for name, method in METHODS.items() if method.allows(family)]
    name = gauging.method or _infer(gauging, [PROCEDURES[name, METHODS[name].version] for name in fitting])
    if isinstance(name, Problem):
        return name
    if name not in METHODS:
        return Problem("method", _unknown(Text("{given} is not a known method: use {names}."), name, fitting))
    version = METHODS[name].version if gauging.method_version is None else gauging.method_version
    procedure = PROCEDURES.get((name, version))
    if procedure is None:
        message = Text("The method {method} has no version {version}: the newest here is {newest}.")
        return Problem("method", message.format(method=name, version=version, newest=METHODS[name].version))
    if not procedure.method.allows(family):
        message = Text("The method {method} is not for {family} products: use {names}.")
        return Problem("method", message.format(method=name, family=family, names=", ".join(fitting)))
    return procedure


def _infer(gauging: Gauging, procedures: list[Procedure]) -> str | Problem:
    read = [reading.quantity for reading in gauging.readings]
    given = set(read) & QUANTITIES.keys()
    suggested = [procedure for procedure in procedures if given.intersection(procedure.chosen_by)]
    if not suggested:
        wanted = ", ".join(dict.fromkeys(name for procedure in procedures for name in procedure.chosen_by))
        message = Text("No reading decides a method for {family} products: give one of {names}.")
        return Problem("readings", message.format(family=gauging.product.family, names=wanted))
    if len(suggested) == 1:
        return suggested[0].method.name

    methods = [procedure.method for procedure in suggested]
    taking = [method for method in methods if given <= {slot.quantity for slot in method.slots}]
    complete = [
        method for method in taking if all(slot.quantity in given for slot in method.slots if slot.least)
    ]
    if len(complete or taking) == 1:
        return (complete or taking)[0].name
    deciding = {name for procedure in suggested for name in procedure.chosen_by}
    rivals = [name for name in dict.fromkeys(read) if name in deciding]
    if taking or len(rivals) == 1:
        names = ", ".join(method.name for method in complete or taking or methods)
        message = Text("These readings do not decide the method: name one of {names}.")
        return Problem("method", message.format(names=names))
    message = Text("The readings {names} compete: give only one of them.").format(names=all_of(rivals))
    return Problem(rivals[-1], message, read.index(rivals[-1]), "quantity", COMPETING)


def _slot_problems(method: Method, gauging: Gauging) -> list[Problem]:
    slots = {slot.quantity: slot for slot in method.slots}
    counts: Counter[str] = Counter()
    problems = []
    for position, reading in enumerate(gauging.readings):
        name = reading.quantity
        if name not in QUANTITIES:
            continue
        counts[name] += 1
        label = QUANTITIES[name].label
        if name not in slots:
            taken = ", ".join(slots) or Text("no readings")
            message = Text("{label} is not taken by the method {method}, which takes {names}.").format(
                label=label, method=method.name, names=taken
            )
            problems.append(Problem(name, message, position, "quantity"))
        elif counts[name] == slots[name].most + 1:
            message = Text("{label} is repeated too often: the method {method} takes at most {most}.").format(
                label=label, method=method.name, most=slots[name].most
            )
            problems.append(Problem(name, message, position, "quantity"))
    for name, slot in slots.items():
        if counts[name] < slot.least:
            if counts[name]:
                message = Text(
                    "{label} has {count} of {least} readings: the method {method} needs at least {least}."
                )
            elif slot.least == 1:
                message = Text("{label} is missing: the method {method} needs it.")
            else:
                message = Text("{label} is missing: the method {method} needs at least {least}.")
            message = message.format(
                label=QUANTITIES[name].label, count=counts[name], least=slot.least, method=method.name
            )
            problems.append(Problem(name, message))
    return problems


def _option_problems(method: Method, gauging: Gauging) -> list[Problem]:
    declared = method.options
    # These are said once for a whole sheet, whose rows may go to methods that use no glass instrument.
    floats = any(option.name == GLASS.name for option in declared)
    for shared in () if floats else (GLASS, REFERENCE_TEMPERATURE):
        if shared.name in gauging.options:
            declared += (shared,)
    return check_properties(declared, gauging.options)
