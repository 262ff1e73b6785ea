"""The dashboard's pages. Each is cheap to make, since an open one asks again every few seconds.

What is costly is a fragment, which the page fetches once it is shown.
"""

from shm.web.pages import (
    administration,
    alerts,
    definition,
    inputs,
    loads,
    outlook,
    portfolio,
    reference,
    signals,
    structure,
)

ROUTERS = tuple(
    module.router
    for module in (portfolio, structure, signals, loads, outlook, inputs, definition, alerts, administration, reference)
)
