"""`/sign-in` and `/sign-out`."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from idxrisk.access.failures import TooManyFailuresError
from idxrisk.access.gate import SIGN_IN_SECONDS, Gate
from idxrisk.dashboard.forms.writing import Text, own_address
from idxrisk.dashboard.guard import SIGN_IN, SIGN_OUT, address_of
from idxrisk.dashboard.site import TEMPLATES
from riskreports.rendering import environment

router = APIRouter(include_in_schema=False)


@router.get(SIGN_IN)
def sign_in_form(request: Request, back: str = "/") -> Response:
    gate: Gate = request.app.state.gate
    return _form(back) if gate.users().users else RedirectResponse("/", 303)


@router.post(SIGN_IN)
def sign_in(
    request: Request, name: Text = "", password: Text = "", back: Annotated[str, Form()] = "/"
) -> Response:
    gate: Gate = request.app.state.gate
    users = gate.users()
    try:
        visitor = gate.by_password(users, name, password, address_of(request))
    except TooManyFailuresError as error:
        return _form(back, name, str(error), 429)
    if visitor is None:
        return _form(back, name, "The name or the password is wrong.", 403)
    reply = RedirectResponse(own_address(back), 303)
    cookie, is_tls = gate.cookie_for(users, visitor), request.url.scheme == "https"
    reply.set_cookie(gate.cookie_name, cookie, SIGN_IN_SECONDS, secure=is_tls, httponly=True)
    return reply


@router.post(SIGN_OUT)
def sign_out(request: Request) -> Response:
    reply = RedirectResponse(SIGN_IN, 303)
    reply.delete_cookie(request.app.state.gate.cookie_name)
    return reply


def _form(back: str, name: str = "", fault: str = "", status: int = 200) -> HTMLResponse:
    """The page holds its own styles, because a stranger may load no other file."""
    page = environment(TEMPLATES).get_template("sign_in.html")
    styles = "".join(
        (TEMPLATES.with_name("static") / sheet).read_text(encoding="utf-8")
        for sheet in ("dashboard.css", "forms.css")
    )
    return HTMLResponse(page.render(back=back, name=name, fault=fault, styles=styles), status)
