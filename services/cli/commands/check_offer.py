import click

from capwatch.events.codec import InvalidEvent
from capwatch.events.market import OfferSubmitted
from capwatch.projections.engine.answers import Answer
from capwatch.projections.offer_check.check import OfferCheck, OfferProblem
from capwatch.services.cli.file_options import file_options
from capwatch.services.cli.options import ID, current_view, month_option, query_options
from capwatch.services.cli.output import cell, show_at, table
from capwatch.services.cli.what_if_events import facts_in
from capwatch.services.common.errors import UserError
from capwatch.services.queries.check_offer import check_offers, draft_offer

_VERDICTS = {True: "complies", False: "does NOT comply", None: "cannot be judged yet"}


def _pairs(given: tuple[str, ...], mark: str, option: str, example: str) -> list[list[str]]:
    pairs = [[part.strip() for part in one.rsplit(mark, 1)] for one in given]
    if bad := [one for one, pair in zip(given, pairs, strict=True) if len(pair) != 2]:
        raise click.BadParameter(f"{bad[0]!r} is not like {example}", param_hint=option)
    return pairs


def _for_people(answer: OfferCheck) -> str:
    lines = [f"The {answer.month} offer at PTID {answer.ptid} {_VERDICTS[answer.complies]}."]
    lines += [f"  {problem.text} [{problem.clause}]" for problem in answer.problems]
    lines += [f"  {gap}" for gap in answer.missing]
    if cheapest := answer.cheapest_compliant:
        points = table(cheapest.points, ("mw", "price")) if cheapest.points else "Offer no MW."
        lines += ["", "The cheapest offer that complies:", points]
        lines += [f"It must name its SCRs' MW: {cell(cheapest.scr_mw)}"] if cheapest.scr_mw else []
    return "\n".join(lines)


class OfferChecks(Answer):
    """The checks of several offers, with the verdict and the problems of them all."""

    complies: bool | None
    problems: list[OfferProblem]
    offers: list[OfferCheck]


def _together(checks: list[OfferCheck]) -> OfferChecks:
    verdicts = [check.complies for check in checks]
    complies = False if False in verdicts else None if None in verdicts else True
    return OfferChecks(complies=complies, problems=[one for check in checks for one in check.problems], offers=checks)


@click.command("check-offer")
@click.argument("file", required=False)
@click.option("--ptid", type=ID, help="Where the offer is made.")
@click.option("--point", "points", multiple=True, metavar="MW@PRICE", help="One block of the offer, such as 60@12.50.")
@click.option("--scr", "scrs", multiple=True, metavar="SCR=MW", help="The MW of an SCR that the offer holds.")
@click.option("--offer", "name", type=ID, help="The offer's name, where a PTID has several.")
@month_option
@file_options
@query_options
def command(
    file: str | None,
    ptid: str | None,
    points: tuple[str, ...],
    scrs: tuple[str, ...],
    name: str | None,
    month: str | None,
) -> None:
    """Say whether an offer would comply and, if not, give the cheapest that does.

    Give a FILE of offers, or --ptid with each --point. Nothing is added to the log, and the exit code is 0 either way.
    """
    if bool(file) == bool(ptid and points) or (file and (ptid or points or scrs or name)):
        raise click.UsageError("Give either a file of offers, or --ptid and at least one --point.")
    blocks = [{"mw": mw, "price": price} for mw, price in _pairs(points, "@", "--point", "60@12.50")]
    named = dict(_pairs(scrs, "=", "--scr", "SITE-101=2.5")) or None
    with current_view() as view:
        defaults = {"type": OfferSubmitted.type_name, "month": month or view.history.default_month()}
        one = defaults | {"ptid": ptid, "offer": name, "points": blocks, "scr_mw": named}
        try:
            given = facts_in(file, **defaults) if file else [one]
            drafts = [draft_offer(defaults | fields, number) for number, fields in enumerate(given)]
        except InvalidEvent as error:
            raise UserError(str(error)) from None
        if not drafts:
            raise UserError(f"{file} holds no offer")
        checks = [check for check, _ in check_offers(view.history, drafts)]
    answer = checks[0] if len(checks) == 1 else _together(checks)
    show_at(view.position, answer, lambda _: "\n\n".join(map(_for_people, checks)))
