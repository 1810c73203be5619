"""A failure to compile in the user's terms: their line, what it does, and what would do."""

import linecache
import re
from pathlib import Path
from types import FunctionType

from lsdsl.base.functions import codes_in

_REASONS = {
    r"Untyped global name '(\w+)'.*(?:function_or_method'|function'|'type'|ufunc'|Dispatcher)": (
        "compiled code has no {0}",
        "write it with loops, numbers and numpy arrays",
    ),
    r"Untyped global name '(\w+)'.*<class '(?:\w+\.)*(\w+)'": (
        "{0} is a {1}",
        "give its numbers as numpy arrays",
    ),
    r"NameError: name '(\w+)'": ("{0} is not defined", "define it"),
    r"unsupported NumPy function '([\w.]+)'": ("compiled code has no {0}", "write it as a loop"),
    r"Unknown attribute '(\w+)'": (
        "compiled code has no .{0} there",
        "write it with loops, numbers and numpy arrays",
    ),
    r"Cannot unify .* for '\$": ("it gives values of two kinds", "give the same kind on every path"),
    r"Cannot unify .* for '([A-Za-z]\w*)": (
        "{0} holds values of two kinds",
        "give each kind a name of its own",
    ),
    r"unify return type": ("it returns values of two kinds", "return the same kind on every path"),
    r"readonly|read-only": ("it writes to an array or list from outside", "write to a copy"),
    r"No implementation of function|Invalid use of": (
        "compiled code cannot do that with these arguments",
        "write it as a loop over numbers",
    ),
    r"imprecise type|Cannot infer the type": ("a list or dict has no one type", "use a numpy array"),
    r"": ("compiled code cannot do that", "write it with loops, numbers and numpy arrays"),
}


def place(filename: str, line: int, function: str) -> str:
    text = linecache.getline(filename, line).strip()
    return f"{function} ({Path(filename).name}, line {line})" + (f" at `{text[:100]}`" if text else "")


def explained(error: Exception, suspects: list[FunctionType]) -> str:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = re.findall(r'File "([^"]+)", line (\d+)', text) + re.findall(r"at (\S+) \((\d+)\)", text)
    lines += re.findall(r'"?(\S+\.py)"?\W+(?:line )?(\d+)', text)
    places = [
        (code.co_filename, int(line), code.co_name)
        for name, line in lines
        for code in (suspect.__code__ for suspect in suspects)
        if Path(name).name == Path(code.co_filename).name
        and int(line) in {n for part in codes_in(code) for _, _, n in part.co_lines()}
    ]
    places += [(f.__code__.co_filename, f.__code__.co_firstlineno, f.__name__) for f in suspects]
    reason, mend = next(
        (reason.format(*found.groups()), mend)
        for pattern, (reason, mend) in _REASONS.items()
        if (found := re.search(pattern, text))
    )
    where = place(*places[0]) if places else "the problem"
    return f"cannot compile {where}: {reason}. To mend it, {mend}, or leave out native=True."
