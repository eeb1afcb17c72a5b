import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.errors import InputError
from twin.service.bus.protocol import Record, Topic
from twin.service.messages.codec import TYPES, decode, encode

REPORT = {"station": "S1", "time": "2024-03-01T01:00:00+01:00", "visibility_m": 200}


def observations(**changes):
    return {"version": 1, "type": "observations", "observations": [REPORT | changes]}


def read(document, topic=Topic.OBSERVATIONS):
    return decode(Record(topic, "", json.dumps(document).encode()))


def test_a_minimal_message_from_another_system():
    [report] = read(observations(station=240)).observations
    assert (report.station, report.time.isoformat()) == ("240", "2024-03-01T00:00:00+00:00")
    assert (report.rain_mm_h, report.source) == (None, "push")


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        ([], "not a JSON object"),
        (observations() | {"version": 2}, "version 2 is not known"),
        (observations() | {"type": "observation"}, "Did you mean 'observations'"),
        ({"version": 1, "type": "replan", "id": "x"}, "not a message of the topic"),
        (observations(visibility=5), r"observations\[0\].visibility: .*'visibility_m'"),
        (observations(visibility_m=False), "false is no number"),
        (observations(visibility_m=99999), "code for no value"),
        (observations(snow_mm_h=999), "snow_mm_h: 999 cannot be used"),
        (observations(rain_mm_h=-1), "rain_mm_h: -1 cannot be used"),
        (observations(visibility_m=float("nan")), "visibility_m"),
        (observations(time="2024-03-01T00:00"), "timezone"),
        (observations(time="0001-01-01T00:00:00+10:00"), "between 1900 and 2200"),
    ],
)
def test_a_refusal_gives_its_reason(document, reason):
    with pytest.raises(InputError, match=reason):
        read(document)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just(REPORT["time"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from([*REPORT]), inner),
    max_leaves=6,
)


@pytest.mark.parametrize("name", TYPES)
@given(data=st.data())
def test_any_document_gives_a_message_that_survives_the_bus_or_a_clear_error(name, data):
    model = TYPES[name]
    fields = data.draw(st.dictionaries(st.sampled_from(list(model.model_fields)), VALUES))
    try:
        message = read(fields | {"version": 1, "type": name}, model.topic)
    except InputError as error:
        assert error.remedy
    else:
        assert decode(encode(message)) == message
