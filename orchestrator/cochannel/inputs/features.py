"""The kinds of constraint that a network can have beyond plain colouring, as messages name them."""

DEMANDS = "demands other than 1"
SEPARATIONS = "channel separations"
ALLOWED = "allowed channels"
EXACT = "exact separations (duplex pairs)"
PENALTIES = "weighted constraints"
GROUPS = "soft-handoff groups"
CONTRARY = "minimum demands above their maximums"
