"""Microsoft Defender's attack surface reduction rules that stop the add-in."""

import sys
from collections.abc import Iterator
from contextlib import suppress

_RULES = {
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": "Block all Office applications from creating child processes",
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Block Win32 API calls from Office macros",
}
_BLOCKING_MODES = ("1", "6")  # block, and warn, which blocks until the user objects
# Set by group policy, and on the computer itself.
_RULE_KEYS = (
    r"SOFTWARE\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules",
    r"SOFTWARE\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules",
)
# Set by Intune, as one text: id=mode|id=mode
_MANAGED_KEY = r"SOFTWARE\Policies\Microsoft\Windows Defender\Policy Manager"


def blocking_rules() -> list[str]:
    """Return the names of the blocking rules that are on. A rule may still have an exclusion for the add-in."""
    return [name for rule, name in _RULES.items() if any(mode in _BLOCKING_MODES for mode in _modes(rule))]


def _modes(rule: str) -> Iterator[str]:
    for key in _RULE_KEYS:
        yield _setting(key, rule)
    for entry in _setting(_MANAGED_KEY, "ASRRules").lower().split("|"):
        if entry.startswith(f"{rule}="):
            yield entry.partition("=")[2]


def _setting(key: str, name: str) -> str:
    if sys.platform == "win32":
        import winreg

        access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, key, access=access) as opened:
            return str(winreg.QueryValueEx(opened, name)[0])
    return ""
