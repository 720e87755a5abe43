"""The part of a node's settings that says where its results go."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from ..core.keys import PublicKey, read_secret_key
from ..core.links import Address, is_local
from ..core.settings import FilePath, Settings


class LinkSettings(Settings):
    spool: FilePath = Field(default=Path("spool.db"), validate_default=True)
    spool_gb: float = Field(default=4, ge=1e-4, le=1e4)
    hubs: tuple[Address, ...] = Field(default=("tcp://127.0.0.1:5560",), min_length=1, max_length=8)
    key: FilePath | None = None
    """This node's secret key."""
    hub_keys: dict[Address, PublicKey] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _links_are_sound(self) -> Self:
        if len(set(self.hubs)) < len(self.hubs):
            raise ValueError("list each of the `hubs` once")
        for address in self.hub_keys.keys() - set(self.hubs):
            raise ValueError(f"[hub_keys] names {address}, which is not one of the `hubs`")
        for address in self.hubs:
            if address not in self.hub_keys and not is_local(address):
                raise ValueError(f"{address} is another machine, so give its key under [hub_keys]")
        if self.hub_keys and not self.key:
            raise ValueError("[hub_keys] needs this node's own `key`: see `minequake key create`")
        return self

    def keys_for(self, address: str) -> tuple[bytes, str] | None:
        if self.key and address in self.hub_keys:
            return read_secret_key(self.key), self.hub_keys[address]
        return None
