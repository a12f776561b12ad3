"""The unit and meaning of each variable of `sizing.nc`."""

import xarray as xr

VARIABLES = {
    "price_per_mwh": ("currency/MWh", "Price of imports"),
    "unit_mw": ("MW", "Output of one unit"),
    "rating_mw": ("MW", "Rating of one unit"),
    "mix_count": ("1", "Units in each mix tried"),
    "mix_size_mwh": ("MWh", "Store that each mix needs"),
    "load_mw": ("MW", "Load"),
    "forecast_mw": ("MW", "Day-ahead forecast of the load"),
    "generator_mw": ("MW", "Output of the gas generator, in runs with power-to-gas"),
    "forecast_error_mw": ("MW", "Root mean square error on the held-out days"),
    "chosen_forecast": ("1", "The forecast in use"),
    "held_out_days": ("1", "Days on which the forecasts were compared"),
    "count": ("1", "Units installed"),
    "store_mw": ("MW", "Power into the store, or if negative out of it"),
    "level_mwh": ("MWh", "Stored energy at the end of the hour"),
    "power_to_gas_mw": ("MW", "Electric intake of power-to-gas"),
    "tank_dam3": ("dam3", "Gas in the tank at the end of the hour"),
    "import_mw": ("MW", "Power from the wider grid"),
    "export_mw": ("MW", "Power to the wider grid"),
    "size_mwh": ("MWh", "Size of the store"),
    "initial_mwh": ("MWh", "Stored energy at the start"),
    "import_cost": ("currency", "Cost of imports"),
    "equipment_cost": ("currency", "Cost of store, converter, power-to-gas and tank for the period"),
    "gas_m3": ("m3", "Gas made"),
    "loss_mw": ("MW", "Grid losses; missing where the power flow has no solution"),
    "lowest_voltage_pu": ("1", "Lowest bus voltage"),
    "highest_voltage_pu": ("1", "Highest bus voltage"),
    "overloaded": ("1", "Whether some line is beyond its limit"),
    "pressure_bar": ("bar", "Highest absolute pressure that the flows allow"),
    "min_bar": ("bar", "Least pressure allowed"),
    "too_low": ("1", "Whether the pressure is below the least allowed"),
    "gas_fails": ("1", "Whether a pressure is too low, or a pipe beyond its limit"),
}


def labelled(data: xr.Dataset) -> xr.Dataset:
    """Give each variable its `units` and `long_name`, and return the dataset."""
    for name, variable in data.data_vars.items():
        variable.attrs["units"], variable.attrs["long_name"] = VARIABLES[str(name)]
    return data
