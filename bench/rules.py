"""What the linked core may not contain."""

import re

from bench.image import Image

_FLOAT = r"__aeabi_(c?[df]|u?[il]2[df]).*|__\w+[sd]f\d?|__fix.*"
_HEAP = r"_?(malloc|calloc|realloc|free|sbrk)(_r)?"
_LONG_DIVISION = r"__aeabi_u?ldivmod|__u?(div|mod|divmod)di\d"


def violations(image: Image, without_long_division: str) -> list[str]:
    """Name each float helper, allocator and mutable global, and 64-bit division in one call."""
    found = [f"{name} is a float helper" for name in image.symbols if re.fullmatch(_FLOAT, name)]
    found += [f"{name} uses the heap" for name in image.symbols if re.fullmatch(_HEAP, name)]
    found += [
        f"{without_long_division} reaches {name}, a 64-bit division"
        for name in sorted(image.reachable(without_long_division))
        if re.fullmatch(_LONG_DIVISION, name)
    ]
    if image.static_ram_bytes:
        found.append(f"{image.static_ram_bytes} bytes of mutable globals")
    return found
