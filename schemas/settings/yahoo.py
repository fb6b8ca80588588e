"""What is fetched from Yahoo Finance."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field

from schemas.settings.section import Section

_LQ45 = """
AADI ADMR ADRO AKRA AMMN AMRT ANTM ASII BBCA BBNI BBRI BBTN BMRI BRPT BUMI CPIN DEWA ELSA
EMTK ERAA ESSA EXCL GGRM GOTO HRTA ICBP INCO INDF INDY INKP ISAT ITMG JPFA KLBF MBMA MDKA
MEDC PGAS PTBA PWON SMGR TLKM UNTR UNVR WIFI
"""


def exchange_code(name: str) -> str:
    """`bbca.jk` is `BBCA`."""
    code = name.strip().upper().removesuffix(".JK")
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9_-]{0,19}", code):
        raise ValueError(f"{name!r} is not a ticker such as BBCA")
    return code


Ticker = Annotated[str, AfterValidator(exchange_code)]


class YahooSettings(Section):
    enabled: bool = Field(False, description="Makes `run` fetch the tickers and factors first.")
    tickers: tuple[Ticker, ...] = Field(
        ("LQ45",), description="The stocks that `run` fetches. LQ45 stands for the list below."
    )
    lq45: tuple[Ticker, ...] = Field(
        tuple(_LQ45.split()),
        description="The members of the LQ45 index, as of December 2026. Edit it at each review.",
    )
    factors: dict[Ticker, str] = Field(
        {"IHSG": "^JKSE", "USDIDR": "IDR=X", "EURIDR": "EURIDR=X", "JPYIDR": "JPYIDR=X"},
        description="The factors that `run` fetches, each with Yahoo's symbol for it.",
    )
    since: date = Field(date(2015, 1, 1), description="Where a new ticker's history starts.")
    retries: int = Field(
        4, ge=0, le=8, description="Further tries after a rate limit or a failed connection."
    )
    retry_seconds: float = Field(
        5, ge=0, le=600, description="The wait before the first of them. It doubles each time."
    )
