import re
from dataclasses import replace

import pytest

from connectors.observation import Station
from connectors.optics.settings import OpticsSettings
from connectors.optics.terminal import Terminal
from twin.network.model import Demand, Link, Network, Site
from twin.network.read import read_network
from twin.network.review import review_network

TERMINAL = Terminal("t", 1550, 27, -33, 0.1, 0.025, 3)
SITES = Site("A", 52, 5), Site("B", 52.05, 5), Site("C", 52, 5.1)
AB, BC, CA = Link("AB", "A", "B"), Link("BC", "B", "C"), Link("CA", "C", "A")
DEMANDS = Demand("A", "C", 3), Demand("C", "B", 4), Demand("A", "B", 9)
SOUND = Network("n", SITES, (AB, BC, CA), DEMANDS, (TERMINAL,), (Station("S", 52, 5),))
FAR = (Station("S", 53, 5),)


def warnings(**changes):
    return review_network(replace(SOUND, **changes))


def test_sound_networks_have_no_warnings(data):
    assert warnings() == review_network(read_network(data / "randstad")) == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"demands": ()}, "There is no demand"),
        ({"links": (AB, replace(AB, id="2"), BC)}, "BC is a bridge: .*cuts off C and 7 Gbit/s"),
        ({"sites": (*SITES, Site("D"))}, "no link: D"),
        ({"links": (replace(AB, installed_modules=1), BC, CA)}, "having none: BC, CA"),
        ({"links": (replace(AB, length_km=0.5), BC, CA)}, r"AB \(0.5 km, sites 5.6 km apart"),
        ({"stations": FAR}, r"far from any station.*AB \(108 km from S\)"),
        ({"stations": ()}, "no weather stations"),
        ({"terminals": ()}, "cannot see any link.*a terminal"),
        ({"sites": (*SITES[:2], Site("C"))}, "cannot see BC, CA.*length_km"),
    ],
)
def test_each_weak_spot_gives_one_warning(changes, expected):
    (warning,) = warnings(**changes)
    assert re.search(expected, warning)


def test_fibre_needs_no_weather_and_is_no_bridge():
    fibres = tuple(replace(link, kind="fibre") for link in (AB, BC))
    assert warnings(links=fibres, terminals=(), stations=()) == []


def test_a_named_station_serves_at_any_distance():
    assert warnings(stations=FAR, links=tuple(replace(x, station="S") for x in SOUND.links)) == []


def test_a_site_misspelt_in_links_shows_as_a_lookalike_and_an_unreachable_demand():
    found = " ".join(warnings(sites=(*SITES, Site("b")), links=(AB, Link("x", "b", "C"))))
    assert "'B' and 'b'" in found
    assert "no plan can exist: A to C, C to B" in found


def test_a_link_too_long_for_its_terminal_is_explained():
    """The paper's terminal at 7 km spreads 39.83 dB, and clear air takes 2.06 dB (Table II)."""
    weak = Terminal("weak", 1550, 10, -30, 2.5, 0.025)
    links = replace(AB, length_km=7, terminal="weak"), *(replace(x, kind="fibre") for x in (BC, CA))
    (warning,) = warnings(terminals=(weak,), links=links)
    assert "AB has no margin: at 7.0 km it is too long for terminal weak" in warning
    assert "40.0 dB, beam spread takes 39.8, system loss 0.0 and clear air 2.1" in warning
    # At 5.3 km: 37.41 dB of spread and 1.56 dB of air leave 1.03 dB.
    assert "reaches 5.3 km" in warning


def test_a_link_that_holds_only_in_the_clearest_air():
    thin = Terminal("thin", 1550, 13.5, -30, 2.5, 0.025)
    links = replace(AB, length_km=7), *(replace(x, kind="fibre") for x in (BC, CA))
    (warning,) = warnings(terminals=(thin,), links=links)
    assert "AB (1.6 dB in clear air)" in warning


def test_laws_outside_their_range_are_named():
    assert "not weak" in " ".join(review_network(SOUND, OpticsSettings(cn2=1e-14)))


def test_many_bridges_are_summed_up():
    sites = tuple(Site(str(n)) for n in range(31))
    links = tuple(Link(f"L{n}", str(n), str(n + 1)) for n in range(30))
    found = [text for text in warnings(sites=sites, links=links, demands=()) if "bridge" in text]
    assert len(found) == 11
    assert found[-1].endswith("L19 and 10 more.")
