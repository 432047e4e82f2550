"""The largest inputs accepted. Each is checked before the memory for it is taken."""

MAX_FILE_BYTES = 256 * 2**20
MAX_SCENARIO_BYTES = 2**20
MAX_MAP_BYTES = MAX_SHEET_BYTES = 64 * 2**20  # unpacked
MAX_SHEET_FIELDS = 5_000_000
MAX_XML_DEPTH = 32
MAX_SATELLITES = 200_000
MAX_CELLS = 5_000
MAX_PLACES = 1_000_000  # that are gathered into H3 cells
MAX_H3_RESOLUTION = 10  # filling a polygon takes memory for every cell of the box around it
MAX_CLUSTERS = 50_000
MAX_SERVICE_SLOTS = 256
MAX_CANDIDATES = 256  # of each cell in LeoBeamSelect-v0
MAX_BEAMS = 62  # a satellite's free beams are one signed 64-bit mask
MAX_TOTAL_BEAMS = 4_000
MAX_TIME_SLOTS = 10_000  # a cluster's budget is 16 bits
MAX_DEADLINE_EPOCHS = 2_000  # each cell's arrivals are remembered for so long
MAX_FADING_LINKS = 20_000  # service slots × cells, whose losses to rain or a channel model are drawn ahead
MAX_OPEN_FADING_LINKS = 160_000  # the same with service_slots = "all", which draws fewer epochs at a time
MAX_OPEN_LINKS = 2_000_000  # service slots × cells with service_slots = "all"
MAX_OPEN_LINKS_AHEAD = 250_000_000  # those, times the fixes of the geometry in the five minutes that are looked ahead
MAX_TABLE_ENTRIES = 100_000_000  # any one of cells × clusters, time slots × clusters, trace rows × cells
MIN_ALTITUDE_KM, MAX_ALTITUDE_KM = -0.5, 20.0  # of a terminal: from the Dead Sea to above any airliner
