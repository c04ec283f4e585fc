"""Digital Calibration Certificates."""

import io
from datetime import date
from pathlib import Path

import pytest

from calculations.catalogue import INSTRUMENT_KINDS
from measurements.sheets.reading.dcc import is_certificate, read_certificate
from measurements.sheets.reading.refusals import SheetError
from tests.measurements.sheets.saving import SAMPLES, signed, text

SPECIMENS = Path(__file__).parents[4] / "shared" / "samples" / "dcc"
THERMOMETER = INSTRUMENT_KINDS["thermometer"]


def specimen(name):
    if not SPECIMENS.is_dir():
        pytest.skip("The PTB's specimen certificates are LGPL, so they are kept outside the repository.")
    content = (SPECIMENS / f"dcc_gp_temperature_{name}_v12.xml").read_bytes()
    return read_certificate(io.BytesIO(content), THERMOMETER)


def measurement(status="", unit=r"\degreecelsius", **roles):
    quantities = "".join(
        f'<quantity refType="basic_{role}"><si:realListXMLList><si:valueXMLList>{values}</si:valueXMLList>'
        f"<si:unitXMLList>{unit}</si:unitXMLList></si:realListXMLList></quantity>"
        for role, values in roles.items()
    )
    return (
        f"<measurementResult><influenceConditions><influenceCondition><status>{status}</status>"
        "</influenceCondition></influenceConditions>"
        f"<results><result><data><list>{quantities}</list></data></result></results></measurementResult>"
    )


def quantity(role, values, unit=r"\degreecelsius", more="", beside=""):
    return (
        f'<quantity refType="{role}"><si:realListXMLList><si:valueXMLList>{values}</si:valueXMLList>'
        f"<si:unitXMLList>{unit}</si:unitXMLList>{more}</si:realListXMLList>{beside}</quantity>"
    )


def nested(*path, inside):
    return "".join(f"<{tag}>" for tag in path) + inside + "".join(f"</{tag}>" for tag in reversed(path))


def results(*lists):
    """A certificate with one result, which holds these lists of quantities."""
    data = "".join(each if each.startswith("<list") else nested("list", inside=each) for each in lists)
    return certificate(nested("measurementResult", "results", "result", "data", inside=data))


def read(content, kind="thermometer", **options):
    return read_certificate(text(content), INSTRUMENT_KINDS[kind], **options)


def pairs(read):
    return [(point["indication"], point["correction"]) for point in read.points]


def certificate(*measurements):
    return (
        '<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si">'
        f"<measurementResults>{''.join(measurements)}</measurementResults></digitalCalibrationCertificate>"
    )


@pytest.mark.parametrize("name", ["simplified", "typical", "typical_adjustment"])
def test_a_specimens_errors_become_corrections_in_celsius(name):
    results = specimen(name).as_left
    assert (results.unit, results.coverage_factor) == ("degC", "2")
    assert results.points[0] == {"indication": "33.17", "correction": "-0.072", "uncertainty": "0.061"}
    assert [point["correction"] for point in results.points[1:]] == ["-0.089", "-0.107", "0.009", "0.084"]


def test_results_before_an_adjustment_are_kept_apart():
    adjusted = specimen("typical_adjustment")
    assert adjusted.as_found.points[0] == {
        "indication": "33.2",
        "correction": "-0.105",
        "uncertainty": "0.89",
    }
    assert adjusted.calibrated_on == date(1957, 8, 13)
    assert "string-manufacturer-item" in adjusted.serial_numbers
    assert specimen("typical").as_found is None


def test_a_whole_measurement_may_be_marked_as_before_the_adjustment():
    after = measurement("afterAdjustment", measuredValue="20.1", referenceValue="20.00")
    before = measurement("beforeAdjustment", measuredValue="20.5", measurementError="0.5")
    both = read(certificate(after, before))
    assert both.as_left.points == [{"indication": "20.1", "correction": "-0.10"}]
    assert both.as_found.points == [{"indication": "20.5", "correction": "-0.5"}]


REFERENCE = quantity("basic_referenceValue", "10.00 20.00")
INDICATION = quantity("basic_measuredValue", "10.05 20.08")
ERROR = quantity("basic_measurementError", "0.05 0.08")
POINTS = [("10.05", "-0.05"), ("20.08", "-0.08")]


@pytest.mark.parametrize(
    ("name", "points", "uncertainty"),
    [
        ("control", POINTS, "0.03"),
        ("capital_c", POINTS, "0.03"),
        ("error_in_millikelvin", POINTS, "0.03"),
        ("reference_and_error", POINTS, "0.03"),
        ("list_per_point", POINTS, None),
        ("ice_point_twice", [("0.02", "-0.02"), ("20.08", "-0.08")], "0.03"),
        ("alcoholometer", [("40.00", "-0.05"), ("50.00", "-0.08")], "0.03"),
    ],
)
def test_the_samples_give_their_points(name, points, uncertainty):
    kind, unit = ("alcoholometer", "%vol") if name == "alcoholometer" else ("thermometer", "degC")
    left = read((SAMPLES / "field" / f"dcc_{name}.xml").read_text(), kind).as_left
    assert (left.unit, pairs(left)) == (unit, points)
    assert {point.get("uncertainty") for point in left.points} == {uncertainty}


@pytest.mark.parametrize(
    ("kind", "spelling", "value", "unit", "indication"),
    [
        ("hydrometer", r"\kilogram\per\metre\tothe{3}", "950.0", "kg/m3", "950.0"),
        ("hydrometer", r"\Kilo\Gram\metre\tothe{-3}", "950.0", "kg/m3", "950.0"),
        ("hydrometer", r"\gram\per\milli\litre", "0.9500", "g/cm3", "0.9500"),
        ("hydrometer", r"\centi\metre\tothe{-3}\gram", "0.9500", "g/cm3", "0.9500"),
        ("hydrometer", r"\milli\gram\per\litre", "950100", "kg/m3", "950.1"),
        ("thermometer", r"\milli\kelvin", "293160", "degC", "20.01"),
        ("thermometer", r"\kelvin", "293.16", "K", "293.16"),
        ("thermometer", "|°F", "68.0", "degF", "68.0"),
        ("flow_meter", r"\deci\metre\tothe{3}", "200.0", "L", "200.0"),
        ("dipstick", r"\micro\metre", "1.5e6", "mm", "1500"),
        ("pressure_gauge", r"\hecto\pascal", "1013", "MPa", "0.1013"),
        ("pressure_gauge", r"\newton\per\milli\metre\tothe{2}", "2.5", "MPa", "2.5"),
        ("velocimeter", r"\kilo\metre\per\second", "1.48", "m/s", "1480"),
        ("alcoholometer", r"\one", "0.405", "%vol", "40.5"),
        ("alcoholometer", r"\milli\litre\per\litre", "405", "%vol", "40.5"),
        ("alcoholometer", r"\gram\per\kilogram", "405", "%mass", "40.5"),
    ],
)
def test_a_unit_is_parsed_by_its_grammar(kind, spelling, value, unit, indication):
    left = read(
        certificate(measurement(unit=spelling, measuredValue=value, measurementError="0")), kind
    ).as_left
    assert (left.unit, pairs(left)) == (unit, [(indication, "0")])


def test_a_bare_per_cent_may_be_said_to_be_by_mass():
    content = certificate(measurement(unit=r"\percent", measuredValue="40", measurementError="0.1"))
    assert read(content, "alcoholometer", unit="%mass").as_left.unit == "%mass"


@pytest.mark.parametrize(
    "content",
    [
        results(REFERENCE + INDICATION),
        results(INDICATION + ERROR),
        results(REFERENCE + quantity("basic_correction", "-0.05 -0.08")),
        results(quantity("basic_nominalValue", "10 20") + REFERENCE + INDICATION),
        results(quantity("basic_referenceValue", "283.15 293.15", r"\kelvin") + INDICATION),
        results(REFERENCE + INDICATION.replace("basic_measuredValue", "temperature_indicationValue")),
        results(REFERENCE + ERROR.replace("refType", "id")),
        results(
            REFERENCE
            + ERROR.replace(
                ' refType="basic_measurementError">', "><name><content>Messabweichung</content></name>"
            )
        ),
        results(INDICATION + quantity("basic_measurementError", "0.05 80", r"\kelvin \milli\kelvin")),
        results(REFERENCE, INDICATION),
        results(REFERENCE + quantity("basic_measurementError", "1 1"), INDICATION + ERROR),
        results(nested("list", "list", inside=REFERENCE + ERROR)),
        results(REFERENCE + ERROR, (REFERENCE + ERROR).replace("degreecelsius", "percent")),
        results(REFERENCE + ERROR).replace("https://ptb.de/dcc", "dcc_3_0_0.xsd"),
        nested("Signature", "Object", inside=results(REFERENCE + ERROR)),
    ],
)
def test_every_layout_gives_the_same_points(content):
    assert pairs(read(content).as_left) == POINTS


def tags(**texts):
    return "".join(nested(f"si:{tag}XMLList", inside=text) for tag, text in texts.items())


def with_error(*path, **texts):
    return REFERENCE + quantity(
        "basic_measurementError", "0.05 0.08", more=nested(*path, inside=tags(**texts))
    )


EXPANDED = nested("si:expandedUncXMLList", inside=tags(uncertainty="0.03 0.06", coverageFactor="2"))
NEWER = "si:measurementUncertaintyUnivariateXMLList"
RELATIVE = nested(
    "relativeUncertainty", "relativeUncertaintyXmlList", inside=tags(value="0.3", unit=r"\percent")
)


@pytest.mark.parametrize(
    "quantities",
    [
        with_error(NEWER, "si:expandedMUXMLList", valueExpandedMU="0.03 0.06", coverageFactor="2"),
        with_error(NEWER, "si:standardMUXMLList", valueStandardMU="0.015 0.03"),
        with_error(NEWER, "si:coverageIntervalMUXMLList", valueStandardMU="0.015 0.03", intervalMin="0"),
        with_error("si:coverageIntervalXMLList", standardUnc="0.015 0.03", intervalMin="0"),
        with_error("si:expandedUncXMLList", uncertainty="0.03 0.09", coverageFactor="2 3"),
        ERROR + quantity("basic_measuredValue", "10.05 20.08", more=EXPANDED),
        ERROR + quantity("basic_referenceValue", "10.00 20.00", more=EXPANDED),
        ERROR + quantity("basic_referenceValue", "10.00 20.00", beside=RELATIVE),
        REFERENCE + ERROR + quantity("basic_measurementUncertainty", "30 60", r"\milli\kelvin"),
        REFERENCE + ERROR + quantity("basic_standardUncertainty", "0.015 0.03", r"\kelvin"),
        REFERENCE
        + '<quantity refType="basic_measurementError"><si:hybrid>'
        + nested("si:realListXMLList", inside=tags(value="0.05 0.08", unit=r"\degreecelsius"))
        + nested("si:realListXMLList", inside=tags(value="0.05 0.08", unit=r"\kelvin") + EXPANDED)
        + "</si:hybrid></quantity>",
    ],
)
def test_each_form_of_uncertainty_is_taken_wherever_it_stands(quantities):
    left = read(results(quantities)).as_left
    assert ([point["uncertainty"] for point in left.points], left.coverage_factor) == (["0.03", "0.06"], "2")


def test_a_list_of_single_values_may_share_its_unit_and_uncertainty():
    errors = (
        r'<quantity refType="basic_measurementError"><si:realList><si:listUnit>\kelvin</si:listUnit>'
        + nested("si:listUnivariateUnc", inside=EXPANDED.replace("XMLList", "").replace(" 0.06", ""))
        + "".join(nested("si:real", "si:value", inside=value) for value in ("0.05", "0.08"))
        + "</si:realList></quantity>"
    )
    left = read(results(REFERENCE + errors)).as_left
    assert (pairs(left), left.points[1]["uncertainty"]) == (POINTS, "0.03")


@pytest.mark.parametrize("placed", [("basic_referenceValue", "1000"), ("basic_measuredValue", "1002")])
def test_a_meters_error_in_per_cent_is_a_share_of_the_true_volume(placed):
    spread = nested("si:expandedUncXMLList", inside=tags(uncertainty="0.05", coverageFactor="2"))
    content = results(
        quantity(*placed, r"\litre") + quantity("basic_measurementError", "0.2", r"\percent", spread)
    )
    [point] = read(content, "flow_meter").as_left.points
    assert (point["indication"], point["correction"]) == ("1002", "-2")
    assert float(point["uncertainty"]) == pytest.approx(0.5, rel=0.003)


def test_what_cannot_be_used_is_named():
    notices = read(results(REFERENCE + ERROR + quantity("basic_uncertainty", "1", r"\ohm"))).as_left.notices
    assert any("ohm" in notice.cause and "left out" in notice.cause for notice in notices)


def test_one_of_several_tables_is_chosen_by_its_number():
    content = results(REFERENCE + quantity("basic_measurementError", "1 1"), REFERENCE + ERROR)
    with pytest.raises(SheetError, match="option table"):
        read(content)
    assert pairs(read(content, table="2").as_left) == POINTS


def test_a_title_marks_results_as_found_only_beside_final_ones():
    found = '<list refType="asFound">' + REFERENCE + quantity("basic_measurementError", "0.5 0.5") + "</list>"
    both = read(results(found, REFERENCE + ERROR))
    assert (pairs(both.as_left), pairs(both.as_found)[0]) == (POINTS, ("10.50", "-0.5"))
    alone = read(results(found))
    assert (pairs(alone.as_left)[0], alone.as_found) == (("10.50", "-0.5"), None)


def test_one_list_may_hold_the_errors_from_before_and_after():
    status = nested("influenceConditions", "influenceCondition", "status", inside="beforeRepair")
    both = read(results(REFERENCE + quantity("basic_measurementError", "0.5 0.5", beside=status) + ERROR))
    assert (pairs(both.as_left), pairs(both.as_found)[0]) == (POINTS, ("10.50", "-0.5"))


def test_a_signed_certificate_is_opened():
    wrapped = signed(results(REFERENCE + ERROR).encode())
    assert is_certificate(wrapped)
    assert pairs(read_certificate(wrapped, THERMOMETER).as_left) == POINTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<a", "well-formed"),
        ("<a/>", "not a Digital"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("<a>" * 200 + "</a>" * 200, "nested"),
        (certificate(), "no tables"),
        (results(REFERENCE + INDICATION + quantity("basic_measurementError", "-0.05 -0.08")), "contradicts"),
        (certificate(measurement(measuredValue="0.00 0.00", measurementError="0.02 0.50")), "disagree"),
        (
            certificate(measurement(unit=r"\kelvin\ohm", measuredValue="1", measurementError="0")),
            "calibrated in",
        ),
        (certificate(measurement("beforeAdjustment", measuredValue="1", measurementError="0")), "no tables"),
        (certificate(*[measurement(measuredValue="1", measurementError="0")] * 2), "2 tables"),
        (certificate(measurement(measuredValue="1 2", measurementError="0")), "differ in length"),
        (certificate(measurement(measuredValue="1", measurementError="NaN")), "not a number"),
        (certificate(measurement(measuredValue="1")), "neither errors"),
        (
            certificate(measurement(unit=r"\kilogram", measuredValue="1", measurementError="0")),
            "calibrated in",
        ),
    ],
)
def test_a_certificate_that_cannot_be_used_is_refused_with_its_cause(content, cause):
    with pytest.raises(SheetError, match=cause):
        read_certificate(text(content), THERMOMETER)
