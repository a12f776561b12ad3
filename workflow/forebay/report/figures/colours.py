"""One colour for each thing throughout, after Okabe and Ito's and Tol's sets.

Some are shifted, so that all that may share a panel stay apart for readers with any dichromacy.
"""

WATER = "#0072b2"
GAS = "#e69f00"
POWER = "#179e6d"
RENEWABLE = POWER
BACKUP = "#dc88ba"
THERMAL = "#7c8386"
SHORTAGE = "#a33200"
GAS_STORE = "#56b4e9"
BATTERY, PUMPED_HYDRO, PUMP = "#84305e", "#332288", "#87ccef"
FLEXIBLE_LOAD, POWER_TO_GAS = "#9a9835", "#a51f86"
OTHER_STOCK = BATTERY  # any stock but water and gas
INK = "#1c2733"
# With GAS second, a scale of congestion that darkens step by step.
FREE_LINK, BUSY_LINK, FULL_LINK = "#b9c2cb", "#c4490a", "#5c1237"
# Shades of the colour of gas, in which neighbours in a stack differ in lightness.
GAS_SOURCES = (GAS, "#fde4a8", "#a8701a", "#f9c85a", "#6f4a12", "#c5b692")

_STUDIES = ("#332288", "#cc6677", "#44aa99", "#999933", "#aa4499", "#88ccee", "#882255", "#117733")


def study(index: int) -> str:
    """Return the colour of the study at `index`. After eight studies the colours repeat, paler."""
    rounds, position = divmod(index, len(_STUDIES))
    return mix(_STUDIES[position], "#ffffff", 1 - 0.6**rounds)


def tint(colour: str, strength: float) -> str:
    """Return a paler colour, from white at a `strength` of 0 to the colour itself at 1."""
    return mix("#ffffff", colour, strength)


def mix(first: str, second: str, share: float) -> str:
    """Return the colour that lies `share` of the way from `first` to `second`, all as `#rrggbb`."""
    pairs = zip(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]), strict=True)
    return "#" + bytes(round(a + share * (b - a)) for a, b in pairs).hex()
