"""Reading back as much of each gauging's record as it takes to compute and store a result.

`Gauging.records` gives the whole, at several times the cost.
"""

from collections.abc import Sequence

import orjson

from measurements.ledger.copying import rows_by_id
from measurements.ledger.records import Record

_GAUGINGS = """
    SELECT gauging.id, site.code, site_id, reference, vessel_id, product_id,
        to_char(day, 'YYYY-MM-DD'), method, options::text,
        to_char(taken_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')
    FROM gauging_gauging AS gauging JOIN sites_site AS site ON site.id = site_id
    WHERE gauging.id = ANY({ids}) ORDER BY gauging.id
"""
_READINGS = """
    SELECT gauging_id, quantity, value, unit, instrument_id FROM gauging_reading
    WHERE gauging_id = ANY({ids}) ORDER BY gauging_id, position
"""


def to_compute(ids: Sequence[int]) -> list[Record]:
    readings: dict[int, list[Record]] = {pk: [] for pk in ids}
    for pk, quantity, value, unit, instrument in rows_by_id(_READINGS, ids):
        readings[pk].append({"quantity": quantity, "value": value, "unit": unit, "instrument_id": instrument})
    rows = rows_by_id(_GAUGINGS, ids)
    return [
        {
            "id": pk,
            "site": site,
            "site_id": site_id,
            "reference": reference,
            "vessel_id": vessel,
            "product_id": product,
            "day": day,
            "taken_at": taken_at,
            "method": method,
            "options": orjson.loads(options),
            "readings": readings[pk],
        }
        for pk, site, site_id, reference, vessel, product, day, method, options, taken_at in rows
    ]
