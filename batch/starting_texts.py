"""The files that `minequake init` writes. A setting that is switched off has no blank after #."""

GUESS = "# A GUESS: replace it. `minequake calibrate` finds it from blasts of known position.\n"

SITE = """\
# The mine. Every node and hub reads the same copy. See docs/site.md.
# To use a setting, remove the # before it. Paths are relative to this file.
name = {name}
# Metres in the mine grid: x east, y north, z elevation (up).
stations = {stations}
# Of the mine's clocks, for pages, shifts and reports. Stored times are always UTC.
{time_zone}

# In m/s. For layers or a grid, see docs/location.md.
[velocity]
{guess}vp = {vp:g}
{vs}

# Energy and moment depend on it. In kg/m^3.
#[rock]
#density = 2700

# Where the grid's origin lies on the Earth. QuakeML and the FDSN services need it.
#[grid]
#latitude = 50.2
#longitude = 19.0
#rotation_deg = 0

# See docs/hazard.md.
[hazard]
# When each shift starts.
#shifts = ["06:00", "14:00", "22:00"]
# An event of this many joules raises an alarm.
#large_energy_j = 1e5

# Repeat for each zone. With none, the whole mine is one. This is the box around the stations.
#[[hazard.zones]]
#name = "Panel 1"
#polygon = {polygon}

# Repeat for each rule. With none, example rules hold, which suit no mine.
#[[hazard.rules]]
#state = "high"
#indicator = "energy"
#hours = 8
#above = 1e6

# What people do in each state. It is shown with the state and sent with its alarm.
#[hazard.responses]
#high = "Call the geotechnical engineer."
"""

HUB = """\
# The surface hub. Start it with: minequake hub run hub.toml
# To use a setting, remove the # before it. Paths are relative to this file.
site = "site.toml"
# The folder of the catalog, waveforms, alarms and reports.
data = "data"
# Where nodes connect. For nodes on other machines, listen on tcp://0.0.0.0:5560, make a key
# with `minequake key create hub.key`, and admit each node with `minequake key enrol`.
listen = "tcp://127.0.0.1:5560"
#key = "hub.key"
# DXF files in the mine grid, drawn under the maps.
#plans = ["level-1.dxf"]

# The pages. To serve other machines, add accounts with `minequake user` and set the host 0.0.0.0.
[web]
host = "127.0.0.1"
port = 8080

# See docs/alarms.md.
[alarms]
# What alarms and reports call this hub. By default, the machine's name.
#hub = "surface-1"

# Repeat for each place that messages go to. With none, alarms show only on the page.
#[[alarms.targets]]
#name = "control room"
#url = "mailto://mail.example.org:25?from=hub@example.org&to=control@example.org"
#topics = ["large_event", "state", "monitoring", "shift_report", "daily_report"]

# Read-only registers for the mine's control system.
#[modbus]
#host = "127.0.0.1"
#port = 5020

# Saved in the data folder as each period ends. See docs/reports.md.
[reports]
schedule = ["shift", "daily"]
"""

NODE = """\
# One node. Start it with: minequake node run node.toml
# For several, copy this file, and give each its own name, spool and sources.
name = "node1"
site = "site.toml"
# Holds each result until every hub has it.
spool = "spool.db"
# A hub on another machine needs keys: see `minequake key --help`.
hubs = ["tcp://127.0.0.1:5560"]

# To record every sample, and not only events.
#[continuous]
#folder = "archive"
#max_gb = 20

# One table for each instrument. These are guesses: a Guralp digitizer on a serial port for each
# station. docs/instruments.md has the other kinds.
"""

SOURCE = """
[[sources]]
kind = "gcf"
port = "/dev/ttyUSB{number}"
station = {station}
"""
