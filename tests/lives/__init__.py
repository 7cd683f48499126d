"""A seeded simulator of whole product lives. `make soak` runs fresh seeds for long.

product, events     what one seed draws
plant, sensors      the battery with its load and charger, and how it is read
firmware            the calls that the product makes to the gauge
run                 plays the events, and records every sample
allowance           how near the truth a gauge with these sensors can be asked to stay
invariants          what must hold at every sample
"""
