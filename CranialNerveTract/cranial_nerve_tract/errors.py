"""Errors whose message is meant for the user: it names the file, the cause and the remedy."""


class CranialNerveTractError(Exception):
    """Base of every error that the product raises on purpose."""


class InputError(CranialNerveTractError):
    """An input was refused."""


class RegistrationError(InputError):
    """No start gave a match good enough to place regions by."""


class MismatchError(InputError):
    """The T1 and the diffusion scan seem to be of different people."""


class CaseTakenError(InputError):
    """The folder holds the case of another scan."""


class CaseError(CranialNerveTractError):
    """The case folder could not be read or written."""


class CaseLockedError(CaseError):
    """Another process is writing to the case."""


class ToolError(CranialNerveTractError):
    """An external program is missing or failed."""


class Cancelled(CranialNerveTractError):
    """The caller cancelled the work."""
