"""Who takes part, and in which groups."""

from typing import NamedTuple


class Contestant(NamedTuple):
    maker: str  # `module:Class` in this folder. It is built from a problem, and has `answer`
    arguments: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # or tasks, that it enters. By default it enters all
    package: str = ""  # of a peer
    usual: bool = True  # whether it runs unasked

    @property
    def is_ours(self) -> bool:
        return self.maker.startswith("ours:")

    def enters(self, group: str, task: str) -> bool:
        return not self.groups or group in self.groups or task in self.groups


_SEASONAL = ("short", "seasonal")
_UNDRIVEN = ("measured", "el_nino", "laser", *_SEASONAL)

CONTESTANTS = {
    "auto": Contestant("ours:Ours"),
    "quick": Contestant("ours:Ours", ("quick",), usual=False),
    "thorough": Contestant("ours:Ours", ("thorough",), usual=False),
    "alone": Contestant("ours:EachAlone", groups=("hospital", "car_parts")),
    "linear": Contestant("baselines:Autoregression", groups=(*_UNDRIVEN, "rigs")),
    "analogues": Contestant("baselines:Analogues", groups=_UNDRIVEN),
    "ets": Contestant("peers:Statistical", ("AutoETS",), _SEASONAL, "statsforecast"),
    "theta": Contestant("peers:Statistical", ("AutoTheta",), _SEASONAL, "statsforecast"),
    "esn": Contestant("peers:EchoStateNetwork", (), ("flows",), "reservoirpy"),
    "lightgbm": Contestant("peers:BoostedTrees", (), ("records", "seasonal"), "lightgbm"),
    "chronos": Contestant("peers:Chronos", (), (*_UNDRIVEN, "records"), "chronos", usual=False),
}
