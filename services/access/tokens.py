"""Bearer tokens, and the passes by which a browser stands for one."""

import secrets
from dataclasses import dataclass
from datetime import timedelta
from hashlib import sha256
from typing import Any, Literal

from sqlalchemy import ColumnElement, Row, delete, insert, or_, select, update

from capwatch.projections.engine.answers import Answer
from capwatch.services.common.errors import UserError
from capwatch.services.store.database import Store
from capwatch.services.store.log import from_micros, to_micros
from capwatch.services.store.tables import passes, tokens

Role = Literal["monitor", "ingest", "participant"]
PassKind = Literal["link", "session"]

LIFETIMES: dict[PassKind, timedelta] = {"link": timedelta(minutes=30), "session": timedelta(hours=12)}
_PREFIX = "cw_"


@dataclass(frozen=True)
class Caller:
    """The holder of a token that is in force."""

    id: str
    role: Role
    holder: str
    party: str | None = None

    @property
    def source(self) -> str:
        """How the log names whatever this caller adds."""
        return f"token:{self.id}:{self.holder}"


class Token(Answer):
    """A token, without its secret."""

    id: str
    role: Role
    party: str | None
    holder: str
    created_by: str
    created_at: str
    revoked_by: str | None
    revoked_at: str | None


class _Secret(Answer):
    token: str


class NewToken(Token, _Secret):
    """A token as it is made. `token` is the only copy of its secret."""


def _digest(secret: str) -> str:
    # A secret is 256 random bits, so there is nothing for a slow hash to protect.
    return sha256(secret.encode(errors="replace")).hexdigest()


def _token(row: Row[Any]) -> Token:
    fields = {name: value for name, value in row._mapping.items() if name != "digest"}
    for name in ("created_at", "revoked_at"):
        fields[name] = fields[name] and from_micros(fields[name]).isoformat(timespec="seconds")
    return Token.model_validate(fields)


def create_token(store: Store, role: Role, holder: str, by: str, party: str | None = None) -> NewToken:
    if (role == "participant") != (party is not None):
        raise UserError("a participant's token needs a party, and no other token takes one")
    secret = _PREFIX + secrets.token_urlsafe(32)
    fields = {"id": f"t-{secrets.token_hex(5)}", "role": role, "party": party, "holder": holder, "created_by": by}
    new = insert(tokens).values(**fields, digest=_digest(secret), created_at=to_micros(store.now()))
    with store.writing() as connection:
        return NewToken(token=secret, **dict(_token(connection.execute(new.returning(tokens)).one())))


def list_tokens(store: Store) -> list[Token]:
    with store.reading() as connection:
        return [_token(row) for row in connection.execute(select(tokens).order_by(tokens.c.created_at))]


def revoke_token(store: Store, id_or_secret: str, by: str) -> Token:
    """Revokes a token, with its sessions and streams. Revoking it again changes nothing."""
    named = or_(tokens.c.id == id_or_secret, tokens.c.digest == _digest(id_or_secret))
    revoked = update(tokens).where(named, tokens.c.revoked_at.is_(None))
    with store.writing() as connection:
        connection.execute(revoked.values(revoked_by=by, revoked_at=to_micros(store.now())))
        row = connection.execute(select(tokens).where(named)).first()
    if row is None:
        raise UserError("there is no such token: `capwatch token list` shows their ids")
    return _token(row)


def _caller(store: Store, condition: ColumnElement[bool]) -> Caller | None:
    in_force = select(tokens.c.id, tokens.c.role, tokens.c.holder, tokens.c.party).where(tokens.c.revoked_at.is_(None))
    with store.reading() as connection:
        row = connection.execute(in_force.where(condition)).first()
    return Caller(*row) if row else None


def token_holder(store: Store, secret: str) -> Caller | None:
    return _caller(store, tokens.c.digest == _digest(secret))


def issue_pass(store: Store, kind: PassKind, token_id: str) -> str:
    secret, now = secrets.token_urlsafe(32), store.now()
    fields = {"digest": _digest(secret), "kind": kind, "token": token_id}
    with store.writing() as connection:
        connection.execute(delete(passes).where(passes.c.expires_at <= to_micros(now)))
        connection.execute(insert(passes).values(**fields, expires_at=to_micros(now + LIFETIMES[kind])))
    return secret


def pass_holder(store: Store, kind: PassKind, secret: str) -> Caller | None:
    valid = (passes.c.digest == _digest(secret), passes.c.kind == kind, passes.c.expires_at > to_micros(store.now()))
    return _caller(store, tokens.c.id.in_(select(passes.c.token).where(*valid)))


def end_pass(store: Store, secret: str) -> None:
    with store.writing() as connection:
        connection.execute(delete(passes).where(passes.c.digest == _digest(secret)))
