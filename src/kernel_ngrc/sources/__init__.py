"""Where a system's data come from. Each kind is one class: its keys, and how to record it."""

from typing import Annotated

from pydantic import Field

from kernel_ngrc.sources.bekk import BEKK
from kernel_ngrc.sources.function import File, Function
from kernel_ngrc.sources.pde import PDE
from kernel_ngrc.sources.simulated import DDE, ODE, SDE, Map
from kernel_ngrc.sources.spatial import Sites

AnySource = Annotated[
    ODE | DDE | SDE | Map | Sites | PDE | BEKK | File | Function, Field(discriminator="kind")
]
