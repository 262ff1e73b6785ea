"""What a route may ask for: a caller with a right, and a structure within that caller's reach."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar

from fastapi import Depends, Path, Request

from shm.monitor import Applied, Installation
from shm.monitor.errors import NotFound
from shm.monitor.tokens import RIGHTS, Right
from shm.monitor.workers import run_isolated
from shm.store.tables.tokens import Token
from shm.web.limits import Computations
from shm.web.problems import Refusal

T = TypeVar("T")

StructureId = Annotated[str, Path(description="The structure's id.", examples=["mill-road"])]


@dataclass(frozen=True)
class Caller:
    installation: Installation
    token: Token
    computations: Computations

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.token.role]

    def reaches(self, structure_id: str | None) -> bool:
        """None stands for what belongs to no structure, which only a token for all of them sees."""
        return self.token.structure in (None, structure_id)

    def require_reach(self, structure_id: str | None) -> None:
        # The same answer whether or not the other structure exists.
        if not self.reaches(structure_id):
            raise Refusal(403, f"This token is only for the structure {self.token.structure!r}.")

    def narrowed(self, structure_id: str | None) -> str | None:
        """The structure to which a list is limited, by the caller's wish or by its token."""
        if structure_id is None:
            return self.token.structure
        return self.structure(structure_id).id

    def within(self, structure_id: str | None) -> str | None:
        """As `narrowed`, where the token's own structure must exist too."""
        only = self.narrowed(structure_id)
        return only and self.structure(only).id

    def structure(self, structure_id: str) -> Applied:
        self.require_reach(structure_id)
        # The installation's own message would name similar ids and its directory.
        if (applied := self.installation.find(structure_id)) is None:
            raise NotFound(f"There is no structure {structure_id!r:.80}.")
        return applied

    def compute(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call `function(installation, *arguments)` in a worker, which is ended at the time limit."""
        with self.computations.slot(self.token.id):
            return run_isolated(self.installation, function, *arguments)


class LocalCaller(Caller):
    """Someone who runs a command: they have the data directory itself, and can end the work with Ctrl-C."""

    @classmethod
    def of(cls, installation: Installation) -> Self:
        return cls(installation, Token(0, "command", "viewer", None, 0, None, None), Computations())

    def compute(self, function: Callable[..., T], *arguments: Any) -> T:
        return function(self.installation, *arguments)


class Needs:
    """A dependency. Where the path names a structure, the token must also reach that."""

    def __init__(self, right: Right | None) -> None:
        self.right = right

    async def __call__(self, request: Request) -> Caller:
        caller = Caller(request.app.state.installation, request.state.token, request.app.state.computations)
        if self.right and not caller.may(self.right):
            roles = " or ".join(role for role, rights in RIGHTS.items() if self.right in rights)
            raise Refusal(403, f"This needs a token with the role {roles}; yours has the role {caller.token.role}.")
        if "structure_id" in request.path_params:
            caller.require_reach(request.path_params["structure_id"])
        return caller


Anyone = Annotated[Caller, Depends(Needs(None))]
Reader = Annotated[Caller, Depends(Needs(Right.READ))]
Responder = Annotated[Caller, Depends(Needs(Right.RESPOND))]
Editor = Annotated[Caller, Depends(Needs(Right.EDIT))]
Sender = Annotated[Caller, Depends(Needs(Right.SEND))]
Administrator = Annotated[Caller, Depends(Needs(Right.ADMINISTER))]
