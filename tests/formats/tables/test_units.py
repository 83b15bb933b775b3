"""A unit counts wherever it is stated: the numbers are converted, or the instance is refused."""

import pytest
from samples import content, refusal
from towns import frames, save, towns

from bnp_rcd import read
from bnp_rcd.formats.instance_json import instance_to_dict

CUSTOMERS = {name: table for name, table in frames().items() if name.startswith(("customers", "defect"))}
PARAMETERS = {"vehicles": "none", "capacity": "70", "distance_cost": "1", "vehicle_cost": "0", "horizon": "500"}


def saved(folder, tables, **parameters):
    """The customers, with other text for some of their tables and other lines for some parameters."""
    lines = {key: f"{key},{value}" for key, value in PARAMETERS.items()} | parameters
    kept = {name: table for name, table in CUSTOMERS.items() if not any(other.startswith(name) for other in tables)}
    return save(folder, kept | tables | {"parameters": "\n".join(lines.values())})


def places(name, unit):
    """Each way to say that a table is in a unit."""
    table = CUSTOMERS[name]
    return {
        "name": {f"{name} ({unit})": table},
        "title": {name: f"Our survey ({unit})\n{table.to_csv()}"},
        "title with in": {name: f"Figures in {unit}\n{table.to_csv()}"},
        "corner": {name: table.rename_axis(unit)},
        "note": {name: f"{table.to_csv()}\nAll of these are in {unit}."},
        "capitals": {name: table.rename_axis(f"{name}_{unit}_ROAD".upper())},
        "beside": {name: table.assign(unit=unit)},
        "cells": {name: table.map(lambda number: f"{number} {unit}")},
    }


def titled(title):
    return {"customers_time": f'"{title}"\n{CUSTOMERS["customers_time"].to_csv()}'}


PLACES = list(places("customers_time", ""))


@pytest.mark.parametrize("place", PLACES)
def test_the_horizon_is_converted_to_the_unit_of_the_times(tmp_path, place):
    found = read(saved(tmp_path, places("customers_time", "hours")[place], horizon="horizon (min),90"))
    assert found.horizon == 1.5 and (found.customers.time == towns().customers.time).all()
    assert "is in hours, and horizon states no unit" in refusal(
        saved(tmp_path, places("customers_time", "hours")[place])
    )


@pytest.mark.parametrize("place", PLACES)
def test_the_capacity_is_converted_to_the_unit_of_the_demands(tmp_path, place):
    assert (
        read(saved(tmp_path, places("customers_demand", "tonnes")[place], capacity="capacity,70 kg")).capacity == 0.07
    )


@pytest.mark.parametrize("pattern", ["{} (t)", "{}_t", "{} in tonnes"])
def test_a_unit_in_the_products_headings(tmp_path, pattern):
    tables = {"customers_demand": CUSTOMERS["customers_demand"].rename(columns=pattern.format)}
    assert read(saved(tmp_path, tables, capacity="capacity,70,kg")).capacity == 0.07


@pytest.mark.parametrize("name", ["Rice 5 kg bag", "Milk 3.5%", "Rice (organic)", "boxes", "Vitamin G"])
def test_a_products_name_is_no_unit(tmp_path, name):
    tables = {key: table.rename(index={"boots": name}, columns={"boots": name}) for key, table in CUSTOMERS.items()}
    found = read(saved(tmp_path, tables, capacity="capacity,70 lb"))
    assert (found.product_names[0], found.capacity) == (name, 70)
    assert (found.customers.return_rate == towns().customers.return_rate).all()


@pytest.mark.parametrize("line", ["distance_cost (per km),2", "distance_cost,2 €/km", "distance_cost,2,EUR per km"])
def test_a_cost_per_km_beside_metres(tmp_path, line):
    assert read(saved(tmp_path, places("customers_distance", "m")["name"], distance_cost=line)).distance_cost == 0.002


@pytest.mark.parametrize("line", ["speed (km/h),30", "speed_kmh,30", "speed,30 kph", "speed,500,m per minute"])
def test_a_speed_is_converted(tmp_path, line):
    saved(tmp_path, places("customers_distance", "km")["name"], horizon="horizon,8:20", speed=line)
    (tmp_path / "customers_time.csv").unlink()
    assert (read(tmp_path).speed, read(tmp_path).horizon) == (0.5, 500)
    for horizon in ("horizon,8:20", "horizon,500 min"):
        saved(tmp_path, places("customers_distance", "km")["name"], horizon=horizon, speed="speed,30")
        (tmp_path / "customers_time.csv").unlink()
        assert "speed states no unit" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("tables", "parameters", "message"),
    [
        ({}, {"horizon": "horizon,8 h"}, "horizon is in hours, and customers_time.csv states no unit"),
        ({}, {"horizon": "horizon,8:00"}, "horizon is in h:mm, and customers_time.csv states no unit"),
        ({}, {"horizon": "horizon,2,shifts"}, "horizon is in 'shifts', which is no unit that we know"),
        ({}, {"horizon": "horizon (min),8 h"}, "row 5, column 2: horizon: is said to be in hours, and in minutes"),
        ({}, {"horizon": "horizon,8,h per shift"}, "horizon is in hours, and customers_time.csv states no unit"),
        ({}, {"horizon": "horizon,480,working hours"}, "horizon has a word that may be its unit, hours"),
        ({}, {"distance_cost": "distance_cost,200,cents per km"}, "'cents', which is no unit that we know"),
        (titled("Times in opening hours"), {"horizon": "horizon,8 h"}, "has a word that may be its unit"),
        (titled("Times at rush hour"), {"horizon": "horizon,480 min"}, "may be its unit, 'hour'"),
        (titled("Tempo in campate"), {"horizon": "horizon,480 min"}, "may be its unit, 'campate'"),
        (titled("Time in units of 15 min"), {}, "which is no unit that we know"),
        ({}, {"note": "All times are in hours"}, "a note on the parameters is in hours"),
        ({}, {"capacity": "capacity (t),7"}, "capacity is in t, and customers_demand.csv states no unit"),
        ({}, {"distance_cost": "distance_cost (per 100 km),9"}, "'100 km', which is no unit that we know"),
        ({}, {"distance_cost": "distance_cost,9 ct/km"}, "'ct', which is no unit that we know"),
        ({}, {"vehicle_cost": "vehicle_cost,9 €/h"}, "'€/h', which is no unit that we know"),
        (
            {},
            {"vehicle_cost": "vehicle_cost,$9", "distance_cost": "distance_cost,€1"},
            "in €, and vehicle_cost is in $",
        ),
        (places("customers_demand", "kg")["name"], {"capacity": "capacity,7 pallets"}, "and capacity is in pallets"),
        (places("customers_demand", "thousands")["title with in"], {}, "'thousands', which is no unit"),
        (places("customers_distance", "100 m")["title"], {}, "'100 m', which is no unit"),
        (places("customers_distance", "leagues")["name"], {}, "'leagues', which is no unit"),
        ({"customers_time": "Time (shifts)\n" + CUSTOMERS["customers_time"].to_csv()}, {}, "'shifts', which is no"),
        (places("customers_return_rate", "\u2030")["title"], {}, "write a share, or a percentage"),
    ],
)
def test_units_that_disagree_or_may(tmp_path, tables, parameters, message):
    assert message in refusal(saved(tmp_path, tables, **parameters))


@pytest.mark.parametrize(
    "title", ["Survey (draft)", "Times (OSRM)", "At 60 km/h, at most 9 hours", "Times in Belgium", "At rush hour"]
)
def test_a_remark_is_no_unit(tmp_path, title):
    assert read(saved(tmp_path, titled(title), capacity="capacity,70,payload")).horizon == 500
    stated = titled(f"{title} (min)")
    assert read(saved(tmp_path, stated, horizon="horizon,8 h")).horizon == 480


def test_a_unit_that_we_do_not_know_agrees_with_itself(tmp_path):
    tables = places("customers_demand", "Kisten")["name"]
    assert read(saved(tmp_path, tables, capacity="capacity,70 Kisten")).capacity == 70


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("defects (%)\n4.9\n0.5\n0", [0.049, 0.005, 0]),
        ("Defects in percent\n,rate\nboots,4.9\nanoraks,0.5\ncaps,0", [0.049, 0.005, 0]),
        ("defects (%)\n0.5%\n0.2%\n0", [0.005, 0.002, 0]),
        ("defects (%)\n0.5\n0.2\n0", "row 2, column 1: 0.5 under % may be a share or a percentage"),
    ],
)
def test_rates_under_a_percent_sign(tmp_path, text, expected):
    saved(tmp_path, {"defect_rate": text})
    assert (
        expected in refusal(tmp_path) if isinstance(expected, str) else read(tmp_path).defect_rate.tolist() == expected
    )


def test_hours_and_minutes(tmp_path):
    def clock(table):
        return table.map(lambda minutes: f"{minutes // 60}:{minutes % 60:02}")

    tables = {name: clock(table) if name.endswith("time") else table for name, table in frames(symmetric=True).items()}
    for horizon in ("8:20:00", "500 min", "30000,s"):
        assert content(save(tmp_path, tables, f"horizon,{horizon}\n")) == instance_to_dict(towns(symmetric=True))
    assert "is in h:mm, and horizon states no unit" in refusal(save(tmp_path, {}, "horizon,8\n"))
    (tmp_path / "outlets_time.csv").rename(tmp_path / "outlets_time (min).csv")
    assert "may be h:mm or m:ss" in refusal(save(tmp_path, {}, "horizon,8:20\n"))
