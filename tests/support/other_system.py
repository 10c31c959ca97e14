"""Run `edge-ocr` as it would run on another system: `python -m tests.support.other_system win32|darwin ARGUMENTS`.

Only edge_ocr's own modules see the other system. They get its `sys.platform`, no /proc or /sys, and a standard library
without what Python 3.11 lacks there. Libraries have their own builds for each system, so they are left alone.
"""

import builtins
import re
import sys

_LINUX_ONLY = {"os": r"sched_\w+|pipe2|memfd_create|O_PATH|O_TMPFILE", "select": r"epoll|EPOLL\w+"}
_POSIX_ONLY = {
    "os": r"get(e?[ug]id|pgid|loadavg)|f?chown|fchmod|fork|killpg|mkfifo|nice|pread|pwrite|statvfs|sysconf|uname"
    r"|[gs]et_blocking|O_(CLOEXEC|DIRECTORY|NOFOLLOW|NONBLOCK)",
    "select": r"poll|POLL\w+",
    "selectors": r"(Poll|Epoll)Selector",
    "signal": r"SIG(ALRM|CHLD|CONT|HUP|KILL|PIPE|QUIT|STOP|USR\d)|alarm|setitimer|pthread_\w+",
    "socket": r"AF_UNIX|MSG_DONTWAIT|MSG_NOSIGNAL|SO_REUSEPORT",
}
_POSIX_MODULES = ("fcntl", "grp", "pwd", "resource", "termios")


class _Disguised:
    def __init__(self, module, hidden, **changed):
        self.__dict__.update(changed, _module=module, _hidden=hidden)

    def __getattr__(self, name):
        if re.fullmatch(self._hidden, name):
            raise AttributeError(f"module {self._module.__name__!r} has no attribute {name!r}")
        return getattr(self._module, name)


def pretend(platform):
    real_import, tables = builtins.__import__, [_LINUX_ONLY, _POSIX_ONLY if platform == "win32" else {}]

    def disguising_import(name, globals=None, locals=None, fromlist=(), level=0):
        module = real_import(name, globals, locals, fromlist, level)
        if not (globals or {}).get("__name__", "").startswith("edge_ocr"):
            return module
        if platform == "win32" and name in _POSIX_MODULES:
            raise ModuleNotFoundError(f"No module named {name!r}")
        if name == "sys":
            return _Disguised(module, "", platform=platform)
        if hidden := [table[name] for table in tables if name in table]:
            changed = {"name": "nt"} if (name, platform) == ("os", "win32") else {}
            return _Disguised(module, "|".join(hidden), **changed)
        return module

    builtins.__import__ = disguising_import
    from edge_ocr.common import files

    files.read_system_file = lambda path: ""


if __name__ == "__main__":
    pretend(sys.argv[1])
    from edge_ocr.cli import main

    sys.exit(main(sys.argv[2:]))
