"""What the window fits depend on, declared and checked once. Standard library only."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, get_args

from scancp._errors import InputError, check_choice, check_integer, check_number

Solver = Literal["lightning", "lstsq"]
Activation = Literal["Act_Logistic", "Act_TanH"]
Start = Literal["warm", "cold"]
Loss = Literal["huber", "squared"]

LEAST_WINDOW = 4  # the output layer fits four directions
FIT_PACKAGE = "scancp._scan.fit"  # all the code that decides a block's fit
TRAINER_MODULE = f"{FIT_PACKAGE}.trainer"  # the one that imports Lightning
BLOCK_SIZE = 2048  # windows in a block, which changes no result
ACCELERATORS = ("cpu", "auto", "gpu", "cuda", "mps", "tpu")

# For the small and the large window. The cold ones are the manual's.
_EPOCHS = {"warm": (3, 3), "cold": (300, 600)}
_TRAINING_FIELDS = ("lr1", "lr2", "ep1", "ep2", "start", "loss")


class Network(NamedTuple):
    """The network that every window of one length gets, and how it is trained."""

    length: int
    units: int
    activation: Activation
    rate: float
    epochs: int
    start: Start
    loss: Loss


@dataclass(frozen=True, kw_only=True)
class MlpControl:
    """The fields of `mlp_control`. Those ending in 1 are for the small window, in 2 for the large.

    Attributes:
        act1, act2: The hidden units' activation.
        lr1, lr2: Learning rate.
        hl1, hl2: Number of hidden units.
        ep1, ep2: Training epochs. None is the default for `start`.
        start: "warm" starts from the least-squares fit, "cold" from small random weights.
        loss: "huber" limits the pull of outliers, "squared" does not.
    """

    act1: Activation = "Act_Logistic"
    act2: Activation = "Act_Logistic"
    lr1: float = 0.001
    lr2: float = 0.001
    hl1: int = 6
    hl2: int = 8
    ep1: int | None = None
    ep2: int | None = None
    start: Start = "warm"
    loss: Loss = "huber"

    def __post_init__(self) -> None:
        for name, kind in (("act1", Activation), ("act2", Activation), ("start", Start), ("loss", Loss)):
            check_choice(f"mlp_control[{name!r}]", getattr(self, name), get_args(kind))
        # Plain numbers, so that equal settings are also written alike in cache keys.
        for name in ("lr1", "lr2"):
            object.__setattr__(self, name, check_number(f"mlp_control[{name!r}]", getattr(self, name), low=0))
        for name in ("hl1", "hl2", "ep1", "ep2"):
            value = getattr(self, name)
            if value is not None or name.startswith("hl"):
                object.__setattr__(self, name, check_integer(f"mlp_control[{name!r}]", value, least=1))

    @classmethod
    def of(cls, control: Mapping[str, Any] | None) -> "MlpControl":
        """Check the user's mapping, and fill in the defaults."""
        if control is None:
            return cls()
        if not isinstance(control, Mapping):
            raise InputError(f"mlp_control must be a dict such as {{'hl1': 4}}, not {control!r}.")
        known = [each.name for each in fields(cls)]
        for key in control:
            if key not in known:
                raise InputError(f"mlp_control has no field {key!r}. Its fields are {', '.join(known)}.")
        return cls(**control)


@dataclass(frozen=True)
class FitSettings:
    """Everything but the samples that the fits of a block of windows depend on.

    Attributes:
        w: Length of the small window. The large one has `2 * w` samples.
        solver: "lightning" trains each network, "lstsq" only solves for its output layer.
        control: The networks' shape and training.
        accelerator: Where Lightning trains.
    """

    w: int
    solver: Solver = "lightning"
    control: MlpControl = field(default_factory=MlpControl)
    accelerator: str = "cpu"

    def __post_init__(self) -> None:
        object.__setattr__(self, "w", check_integer("w", self.w, least=LEAST_WINDOW))
        check_choice("solver", self.solver, get_args(Solver))
        check_choice("accelerator", self.accelerator, ACCELERATORS)
        if self.solver == "lstsq":
            self._refuse_training_settings()

    @property
    def networks(self) -> tuple[Network, Network]:
        """The small window's network and the large one's."""
        c = self.control
        small_epochs, large_epochs = _EPOCHS[c.start]
        return (
            Network(self.w, c.hl1, c.act1, c.lr1, c.ep1 or small_epochs, c.start, c.loss),
            Network(2 * self.w, c.hl2, c.act2, c.lr2, c.ep2 or large_epochs, c.start, c.loss),
        )

    def _refuse_training_settings(self) -> None:
        default = MlpControl()
        changed = [
            f"mlp_control[{name!r}]"
            for name in _TRAINING_FIELDS
            if getattr(self.control, name) != getattr(default, name)
        ]
        if self.accelerator != "cpu":
            changed.append("accelerator")
        if changed:
            raise InputError(
                f"solver='lstsq' trains nothing, so it cannot honour {' or '.join(changed)}. "
                "Leave that out, or use solver='lightning'."
            )
