"""What the code of an Indonesian bond says about it."""

GOVERNMENT = "Government"
"""The issuer of every government bond. Limits on one issuer do not apply to it."""

GOVERNMENT_CODE = r"^(FR|IFR|FRSDG|VR|PBS|PBSG|SPNS?|SPN-S|ORI|SR|SBR|ST|SWR)\d{3,}(T\d+)?$"
RETAIL_CODE = r"^(ORI|SR|SBR|ST|SWR)\d{3}"
COMPANY_CODE = r"^(?:S[A-Z])?([A-Z]{4})\d\d[A-Z0-9]*$"
"""The group is the issuer's own code. A sukuk has two more letters before it."""
BOND_CODE = f"{GOVERNMENT_CODE}|{COMPANY_CODE}"

CURVE = "YIELD_CURVE"
"""The code under which the yield curve is stored, quarantined and withdrawn."""
