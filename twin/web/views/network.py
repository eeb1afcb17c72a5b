"""What changes only with the network's files, and the weather at its stations."""

from typing import Literal

from pydantic import BaseModel, Field

from connectors.optics.terminal import Threshold
from twin.network.model import Capacity
from twin.service.messages.weather import Report
from twin.service.monitor.snapshot import Snapshot


class Place(BaseModel):
    id: str
    name: str
    latitude: float | None
    longitude: float | None


class Span(BaseModel):
    id: str
    source: str
    target: str
    kind: Literal["fso", "fibre"]
    length_km: float | None
    terminal: str | None
    module_gbps: float
    thresholds: tuple[Threshold, ...] = Field(description="Best first. Below the last it is lost.")


class Topology(BaseModel):
    capacity: Capacity
    demand_gbps: float = Field(description="The nominal total.")
    sites: list[Place]
    links: list[Span]


class Station(Place):
    observation: Report | None = Field(description="The fresh report behind the present state.")


def topology_of(snapshot: Snapshot) -> Topology:
    network = snapshot.network
    return Topology(
        capacity=network.capacity,
        demand_gbps=network.demand_gbps,
        sites=[Place.model_validate(site, from_attributes=True) for site in network.sites],
        links=[
            Span(
                id=link.id,
                source=link.source,
                target=link.target,
                kind=link.kind,
                length_km=path.length_km,
                terminal=path.terminal.id if path.terminal and not path.fibre else None,
                module_gbps=link.module_gbps,
                thresholds=snapshot.model.thresholds(index),
            )
            for index, (link, path) in enumerate(zip(network.links, network.paths, strict=True))
        ],
    )


def stations_of(snapshot: Snapshot) -> list[Station]:
    """Every station, and the sites that report weather themselves."""
    state = None if snapshot.expired else snapshot.state
    reports = {report.station: report for report in state.reports} if state else {}
    return [
        Station(
            id=point.id,
            name=point.name,
            latitude=point.latitude,
            longitude=point.longitude,
            observation=reports.get(point.id),
        )
        for point in snapshot.network.weather_points
        if point.id in reports or point in snapshot.network.stations
    ]
