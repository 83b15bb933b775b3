"""An instance with names, whose tables differ in every cell, and those tables as data frames in any order."""

import numpy as np
import pandas as pd

from bnp_rcd import Instance, Process

PRODUCTS = ["boots", "anoraks", "caps"]
SITES = {"customers": ["Lyon", "Arles", "Nîmes", "Dijon"], "outlets": ["Metz", "Brest", "Caen"], "suppliers": PRODUCTS}
DOCK = "Tours"


def frames(symmetric=False):
    """Each table by its name, with the dock first and the products in order."""
    rng, tables = np.random.default_rng(0), {"defect_rate": pd.DataFrame({"rate": [0.01, 0.02, 0.03]}, PRODUCTS)}
    for name, sites in SITES.items():
        nodes = [DOCK, *sites]
        for key in ("distance", "time"):
            matrix = (10 + rng.permutation(len(nodes) ** 2)).reshape(len(nodes), -1) * (
                1 - np.eye(len(nodes), dtype=int)
            )
            tables[f"{name}_{key}"] = pd.DataFrame(matrix + matrix.T if symmetric else matrix, nodes, nodes)
        if name != "suppliers":
            amounts = 5 + rng.permutation(3 * len(sites)).reshape(-1, 3)
            tables[f"{name}_demand"] = pd.DataFrame(amounts, sites, PRODUCTS)
            tables[f"{name}_return_rate"] = pd.DataFrame(amounts[::-1] / 50, sites, PRODUCTS)
    return tables


def from_frames(tables, **fields):
    def process(name):
        return Process(**{key.partition("_")[2]: table for key, table in tables.items() if key.startswith(name)})

    processes = {name: process(name) for name in SITES if any(key.startswith(name) for key in tables)}
    return Instance(**processes, defect_rate=tables["defect_rate"], capacity=70, horizon=500, name="towns", **fields)


def towns(symmetric=False):
    """The instance, built from bare arrays."""
    tables = {name: table.to_numpy() for name, table in frames(symmetric).items()}
    tables |= {f"{name}_names": [DOCK, *sites] for name, sites in SITES.items()}
    return from_frames(tables | {"defect_rate": tables["defect_rate"][:, 0]}, product_names=PRODUCTS)


def by_label(instance):
    """Every number of an instance under its names, which no order of the sites or the products changes."""
    products = instance.product_names
    numbers = {("defect_rate", product): rate for product, rate in zip(products, instance.defect_rate)}
    numbers["supplier of"] = sorted(zip(products, instance.suppliers.names[1:]))
    for name, process in instance.processes.items():
        numbers[name, "dock"] = process.names[0]
        for key in ("distance", "time", "duration", "demand", "return_rate"):
            rows, columns = (process.names[1:], products) if key in ("demand", "return_rate") else [process.names] * 2
            numbers |= {(name, key, rows[i], columns[j]): x for (i, j), x in np.ndenumerate(getattr(process, key))}
    return numbers


def shuffled(tables, seed):
    rng = np.random.default_rng(seed)
    return {
        name: table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])] for name, table in tables.items()
    }


def dock_last(tables):
    def moved(table):
        nodes = [*table.index[1:], table.index[0]]
        return table.loc[nodes, nodes]

    return {name: moved(table) if name.endswith(("distance", "_time")) else table for name, table in tables.items()}


def save(folder, tables, parameters="horizon,500\n"):
    """Write each data frame, or text, as a CSV file."""
    common = "name,towns\nvehicles,none\ncapacity,70\ndistance_cost,1\nvehicle_cost,0\n"
    for name, table in ({"parameters": common + parameters} | tables).items():
        (folder / f"{name}.csv").write_text(table if isinstance(table, str) else table.to_csv(), encoding="utf-8")
    return folder
