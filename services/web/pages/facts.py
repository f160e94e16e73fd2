"""One fact, which the monitor corrects or retracts after seeing the effect."""

from hashlib import sha256

from fastapi import APIRouter, Response
from starlette.datastructures import FormData

from capwatch.services.access.corrections import CorrectionEffect, Fields, mend, preview
from capwatch.services.common.errors import UserError
from capwatch.services.http.parameters import Subject
from capwatch.services.http.problems import problem_of
from capwatch.services.queries.fact_versions import fact_versions
from capwatch.services.web.effects import penalty_states
from capwatch.services.web.fact_form import boxes, changed_fields
from capwatch.services.web.page_request import PageRequest, RequestedPage
from capwatch.services.web.session import LongForm, text_of

router = APIRouter()
_FIELD = "field."


def _typed(form: FormData) -> dict[str, str]:
    return {name.removeprefix(_FIELD): text_of(form, name) for name in form if name.startswith(_FIELD)}


def _seen(fields: Fields | None, effect: CorrectionEffect) -> str:
    """A digest of a change and its effect, so that nothing else can be confirmed in their place."""
    return sha256(f"{fields!a} {effect.model_dump_json()}".encode()).hexdigest()


def _fact_page(
    page: PageRequest,
    id_: str,
    form: FormData,
    status: int = 200,
    effect: CorrectionEffect | None = None,
    error: str = "",
    seen: str = "",
) -> Response:
    with page.view() as view:
        version, versions = fact_versions(view, id_)
        return page.render(
            "fact",
            view,
            status,
            version=version,
            versions=versions,
            boxes=boxes(version.fact, _typed(form)),
            action=text_of(form, "action"),
            reason=text_of(form, "reason"),
            effect=effect,
            states=penalty_states(view, effect),
            seen=seen,
            error=error,
        )


@router.get("/facts/{id:path}")
def show_fact(page: RequestedPage, id: Subject) -> Response:
    return _fact_page(page, id, FormData())


@router.post("/facts/{id:path}")
def mend_fact(page: RequestedPage, id: Subject, form: LongForm) -> Response:
    """Shows the effect; and when that very effect is confirmed, stores the change."""
    store, caller, reason = page.call.store, page.call.caller, text_of(form, "reason")
    with page.view() as view:
        fact = fact_versions(view, id)[0].fact
    try:
        fields = None if text_of(form, "action") == "retract" else changed_fields(fact, _typed(form))
        effect = preview(store, caller, id, fields, reason)
        seen, confirmed = _seen(fields, effect), text_of(form, "confirm")
        if not confirmed:
            return _fact_page(page, id, form, effect=effect, seen=seen)
        if confirmed != seen:
            moved = "Nothing was stored: the effect is no longer the one that you saw. Here it is as it stands now."
            return _fact_page(page, id, form, 409, effect, moved, seen)
        return _fact_page(page, id, FormData(), effect=mend(store, caller, id, fields, reason))
    except UserError as error:
        return _fact_page(page, id, form, problem_of(error).status_code, error=str(error))
