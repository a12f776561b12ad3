"""Solves a synthetic meshed network with pandapipes, and writes tests/gas/pandapipes_mesh.json.

Run it in an environment of its own, with `pip install pandapipes`. It needs nothing of Forebay.
It assumes, as does docs/method/pressures.md: level, isothermal and fully turbulent flow, and a constant
compressibility. The viscosity is next to none, since pandapipes adds a laminar term to Nikuradse's factor.
"""

import json
from pathlib import Path

import pandapipes as pp
from pandapipes.properties.fluids import create_constant_fluid

GAS = {"relative_density": 0.6, "temperature_c": 15.0, "compressibility": 0.9}
ROUGHNESS_MM, SOURCE_BAR, AMBIENT_BAR, KELVIN = 0.02, 70.0, 1.01325, 288.15
OFFTAKES = [0, 500, 900, 700, 0, 1200, 1500, 800, 1100, 0]  # dam3/day
# From, to, km and mm. The compressor lies within a loop, and node 9 ends a dead branch.
PIPES = [
    (0, 1, 120, 600),
    (0, 2, 150, 500),
    (1, 2, 60, 300),
    (1, 3, 110, 500),
    (2, 5, 170, 350),
    (4, 6, 140, 400),
    (6, 5, 90, 300),
    (6, 7, 80, 350),
    (8, 5, 100, 250),
    (7, 8, 70, 250),
    (7, 9, 30, 200),
]
COMPRESSOR = (3, 4, 1.15)


def density(kelvin):
    return AMBIENT_BAR * 1e5 * GAS["relative_density"] / (287.05 * kelvin)


def main():
    fluid = create_constant_fluid(
        "gas",
        "gas",
        density=density(273.15),
        viscosity=1e-10,
        heat_capacity=2200,
        molar_mass=28.96 * GAS["relative_density"],
        compressibility=GAS["compressibility"],
        der_compressibility=0,
    )
    net, kg_per_s = pp.create_empty_network(fluid=fluid), density(KELVIN) / 86.4
    for offtake in OFFTAKES:
        pp.create_sink(net, pp.create_junction(net, SOURCE_BAR, KELVIN), offtake * kg_per_s)
    pp.create_ext_grid(net, 0, SOURCE_BAR - AMBIENT_BAR, KELVIN)
    for start, end, km, mm in PIPES:
        pp.create_pipe_from_parameters(net, start, end, km, inner_diameter_mm=mm, k_mm=ROUGHNESS_MM)
    pp.create_compressor(net, *COMPRESSOR)
    pp.pipeflow(net, friction_model="nikuradse", max_iter_hyd=200, use_numba=False)
    flows = [*net.res_pipe["mdot_from_kg_per_s"], *net.res_compressor["mdot_from_kg_per_s"]]
    figures = {
        "pandapipes": pp.__version__,
        "gas": GAS,
        "roughness_mm": ROUGHNESS_MM,
        "offtakes": OFFTAKES,
        "pipes": PIPES,
        "compressor": COMPRESSOR,
        "bar": [round(bar + AMBIENT_BAR, 4) for bar in net.res_junction["p_bar"]],
        "flows": [round(flow / kg_per_s, 3) for flow in flows],
    }
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in figures.items())
    (Path(__file__).parents[1] / "gas/pandapipes_mesh.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
